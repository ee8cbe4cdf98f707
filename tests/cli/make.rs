//! `--depfile`.

use crate::support::TestDir;
#[cfg(unix)]
use crate::support::{BINARY, Run};

fn project() -> TestDir {
    TestDir::with(&[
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
    let dir = project();
    dir.run("--xinclude --depfile out.d --depfile-target d.ok s.rnc d.xml").expect_silence();
    insta::assert_snapshot!(dir.read("out.d"));
    dir.run("--xinclude --depfile nowhere/out.d s.rnc d.xml").expect(2, &["cannot write the depfile"]);
}

#[test]
fn a_target_is_not_up_to_date_after_a_failure() {
    let dir = project();
    for (flag, target) in [("", "out.d:"), ("--depfile-target d.ok", "d.ok:")] {
        dir.run(&format!("--depfile out.d {flag} s.rnc d.xml")).expect(1, &[]);
        assert!(dir.read("out.d").starts_with(target) && dir.read("out.d").contains(".rng-validate-failed"));
        dir.run(&format!("--xinclude --depfile out.d {flag} s.rnc d.xml")).expect_silence();
        assert!(!dir.read("out.d").contains(".rng-validate-failed"));
    }
}

#[test]
fn a_searched_directory_is_named_so_that_new_files_are_noticed() {
    let dir = project();
    dir.run("--xinclude --depfile out.d s.rnc .").expect_silence();
    assert!(dir.read("out.d").contains("\n  . \\\n"));
}

#[test]
fn an_ignore_file_is_named_relative_to_the_working_directory() {
    let dir = project();
    dir.write("sub/.ignore", "");
    dir.run("--xinclude --depfile out.d s.rnc .").expect_silence();
    assert!(dir.read("out.d").contains("\n  sub/.ignore \\\n"), "{}", dir.read("out.d"));
}

#[test]
fn an_input_is_never_overwritten() {
    let dir = project();
    dir.run("--xinclude --depfile ./a.dtd s.rnc d.xml").expect(2, &["one of the files that were read"]);
    assert!(dir.read("a.dtd").starts_with("<!ENTITY"));
}

#[cfg(unix)]
fn make(dir: &TestDir, goal: &str) -> Run {
    Run::of(std::process::Command::new("make").arg(goal).current_dir(dir.path("")).env_remove("MAKEFLAGS"))
}

#[cfg(unix)]
#[test]
fn make_checks_again_when_an_absent_file_or_an_ignore_file_changes() {
    let document = "<!DOCTYPE a SYSTEM 'a (1),;=$.dtd'><a><include xmlns='http://www.w3.org/2001/XInclude' href='x/[o] p.xml'><fallback/></include></a>";
    for (changed, content) in [
        ("d/a (1),;=$.dtd", "<!ATTLIST a b CDATA ''>"),
        ("d/x/[o] p.xml", "<b/>"),
        (".gitignore", ""),
        (".ignore", "!b.xml"),
    ] {
        let recipe = format!(
            "ok:\n\t{BINARY} --xinclude --depfile ok.d --depfile-target ok s.rnc d\n\ttouch ok\n-include ok.d\n"
        );
        let dir = TestDir::with(&[
            ("s.rnc", "element a { empty }"),
            ("d/a.xml", document),
            ("d/b.xml", "<b/>"),
            (".gitignore", "b.xml"),
            ("Makefile", &recipe),
        ]);
        make(&dir, "ok").expect(0, &["touch"]);
        assert!(!make(&dir, "ok").stdout.contains("touch"));
        dir.write(changed, content);
        // Only the changed file may tell, so the rest is dated before the stamp, and that before now.
        let now = std::time::SystemTime::now();
        for (age, name) in [(20, "d"), (20, "d/a.xml"), (20, "s.rnc"), (20, ".gitignore"), (10, "ok"), (0, changed)] {
            std::fs::File::open(dir.path(name))
                .unwrap()
                .set_modified(now - std::time::Duration::from_secs(age))
                .unwrap();
        }
        make(&dir, "ok").expect(2, &["error: "]);
    }
}

#[cfg(unix)]
#[test]
fn a_depfile_that_cannot_be_written_is_left_whole_and_out_of_date() {
    let dir = project();
    dir.run("--xinclude --depfile out.d s.rnc d.xml").expect_silence();
    let before = dir.read("out.d");
    let full_disk = format!("trap '' XFSZ; ulimit -f 0; {BINARY} --depfile out.d s.rnc d.xml");
    Run::of(std::process::Command::new("sh").args(["-c", &full_disk]).current_dir(dir.path("")))
        .expect(2, &["cannot write"]);
    assert_eq!(dir.read("out.d"), before);
    assert_eq!(dir.path("out.d").metadata().unwrap().modified().unwrap(), std::time::UNIX_EPOCH);
}
