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
fn a_depfile_that_is_its_own_target_is_not_up_to_date_after_a_failure() {
    let folder = project();
    folder.run("--depfile out.d s.rnc d.xml").expect(1, &[]);
    assert!(folder.read("out.d").starts_with("out.d:") && folder.read("out.d").contains(".rng-validate-failed"));
    folder.run("--xinclude --depfile out.d s.rnc d.xml").expect_silence();
    assert!(!folder.read("out.d").contains(".rng-validate-failed"));
}
