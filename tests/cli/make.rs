//! `--depfile`.

use crate::support::Folder;

fn project() -> Folder {
    Folder::with(&[
        ("s.rnc", "include 'a b%23$.rnc'"),
        ("a b#$.rnc", "start = element a { text }"),
        (
            "d.xml",
            "<!DOCTYPE a SYSTEM 'a.dtd'><a>&e;<include xmlns='http://www.w3.org/2001/XInclude' parse='text' href='t.txt'/></a>",
        ),
        ("a.dtd", "<!ENTITY e SYSTEM 'e.txt'>"),
        ("e.txt", ""),
        ("t.txt", ""),
    ])
}

#[test]
fn the_rule_names_every_file_read() {
    let folder = project();
    folder.run("--xinclude --depfile out.d --depfile-target d.ok s.rnc d.xml").expect_silence();
    insta::assert_snapshot!(folder.read("out.d"));
    folder.run("--xinclude --depfile nowhere/out.d s.rnc d.xml").expect(2, &["cannot write the depfile"]);
}

#[test]
fn a_target_is_not_up_to_date_after_a_failure() {
    let folder = project();
    for (flag, target) in [("", "out.d:"), ("--depfile-target d.ok", "d.ok:")] {
        folder.run(&format!("--depfile out.d {flag} s.rnc d.xml")).expect(1, &[]);
        assert!(folder.read("out.d").starts_with(target) && folder.read("out.d").contains(".rng-validate-failed"));
        folder.run(&format!("--xinclude --depfile out.d {flag} s.rnc d.xml")).expect_silence();
        assert!(!folder.read("out.d").contains(".rng-validate-failed"));
    }
}

#[test]
fn a_walked_directory_is_named_so_that_new_files_are_noticed() {
    let folder = project();
    folder.run("--xinclude --depfile out.d s.rnc .").expect_silence();
    assert!(folder.read("out.d").contains("\n  . \\\n"));
}

#[test]
fn an_input_is_never_overwritten() {
    let folder = project();
    folder.run("--xinclude --depfile ./a.dtd s.rnc d.xml").expect(2, &["one of the files that were read"]);
    assert!(folder.read("a.dtd").starts_with("<!ENTITY"));
}
