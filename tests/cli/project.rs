//! The project file.

use crate::support::{Run, TestDir, with_slashes};

const PROJECT: &str = r#"
[[check]]
files = ["notes/**/*.xml", "!notes/drafts"]
schema = "schemas/note.rnc"
xinclude = true

[[check]]
files = ["*.xml", "notes/a.xml"]
schema = "schemas/any.rnc"

[[check]]
files = "bad"
schema = "schemas/note.rnc"
expect = "invalid"
"#;

fn project() -> TestDir {
    TestDir::with(&[
        (".git/HEAD", ""),
        ("rng-validate.toml", PROJECT),
        ("schemas/note.rnc", "element note { text }"),
        ("schemas/any.rnc", crate::support::ANYTHING),
        ("README", ""),
        ("top.xml", "<other/>"),
        ("other/broken.xml", "<"),
        ("notes/a.xml", "<note/>"),
        (
            "notes/deep/b.xml",
            "<note><include href='../../top.xml' parse='text' xmlns='http://www.w3.org/2001/XInclude'/></note>",
        ),
        ("notes/drafts/c.xml", "<"),
        ("bad/d.xml", "<other/>"),
    ])
}

fn verdicts(run: &Run) -> Vec<String> {
    run.stderr.lines().filter(|line| !line.ends_with(" s)")).map(with_slashes).collect()
}

#[test]
fn a_bare_command_checks_the_repository_from_any_directory() {
    let dir = project();
    dir.run("").expect_silence();
    let run = Run::of(dir.command(["-v"]).current_dir(dir.path("notes/deep")));
    assert!(verdicts(&run)[0].ends_with("a.xml: valid") && verdicts(&run)[1] == "b.xml: valid");
    run.expect(0, &["d.xml: invalid as expected", "4 documents"]);
}

#[test]
fn the_search_stops_at_the_root_of_the_repository() {
    let dir = project();
    dir.write("inner/.git/HEAD", "");
    Run::of(dir.command(["-v"]).current_dir(dir.path("inner"))).expect(2, &["a schema is required"]);
}

#[test]
fn a_file_is_validated_by_every_check_and_its_errors_are_reported_once() {
    let dir = project();
    dir.write("notes/a.xml", "<other/>");
    assert_eq!(dir.run("").expect(1, &["notes/a.xml:1:2"]).stdout.lines().count(), 1);
    dir.write("notes/a.xml", "<note>");
    assert_eq!(dir.run("").expect(1, &["fatal"]).stdout.lines().count(), 1);
}

#[test]
fn named_files_narrow_the_checks() {
    let dir = project();
    dir.write("top.xml", "<");
    let run = |named: &str| dir.run(&format!("-v --config rng-validate.toml {named}"));
    assert_eq!(
        verdicts(run("./notes/../notes/a.xml README other/broken.xml notes/drafts/c.xml").expect(0, &[])),
        ["notes/a.xml: valid"]
    );
    assert_eq!(verdicts(run("notes/deep").expect(0, &[])), ["notes/deep/b.xml: valid"]);
    run(dir.path("top.xml").to_str().unwrap()).expect(1, &["top.xml: invalid"]);
    run("notes/gone.xml").expect(2, &["cannot read"]);
    run("README").expect(0, &["No document"]);
    run("ntoes").expect(2, &["ntoes:1:1", "cannot read"]);
    run("gone.txt notes/a.xml").expect(2, &["gone.txt:1:1", "notes/a.xml: valid"]);
}

#[test]
fn what_is_expected_to_be_invalid_must_be_well_formed_and_invalid() {
    for (document, phrase) in [("<note/>", "expects it to be invalid"), ("<other><x/>", "fatal")] {
        let dir = project();
        dir.write("bad/d.xml", document);
        assert_eq!(dir.run("").expect(1, &[phrase]).stdout.lines().count(), 1);
        dir.run("-q").expect(1, &[]);
    }
}

#[test]
fn a_denied_warning_is_never_the_expected_mistake() {
    let dir = project();
    for root in ["note", "other"] {
        dir.write("bad/d.xml", format!("<!DOCTYPE a SYSTEM 'none.dtd'><{root}/>"));
        dir.run("--deny-warnings").expect(1, &["warning"]);
    }
}

#[cfg(unix)]
#[test]
fn no_file_is_skipped_silently() {
    let dir = project();
    dir.write("rng-validate.toml", PROJECT.replace("\"*.xml\"", "\"ntoes/*.xml\", \"**/.h/*.xml\""));
    dir.run("").expect(0, &["toml:8:10: warning", "did you mean \"notes\""]);
    dir.write("other/.h/e.xml", "<");
    dir.run("").expect(1, &["e.xml"]);
    dir.write("notes/a.xml", "<");
    std::os::unix::fs::symlink("notes", dir.path("link")).unwrap();
    dir.run("--config rng-validate.toml link/a.xml").expect(1, &["notes/a.xml"]);
    dir.run("--config rng-validate.toml link").expect(1, &["notes/a.xml"]);
}

#[test]
fn a_broken_schema_is_reported_once_and_stops_only_its_own_checks() {
    let dir = project();
    dir.write("schemas/note.rnc", "element note { nothing }");
    assert_eq!(dir.run("-v").expect(2, &["top.xml: valid", "bad/d.xml: not checked"]).stdout.lines().count(), 1);
}

#[test]
fn options_on_the_command_line_apply_to_every_check() {
    let dir = project();
    dir.write("top.xml", "<!DOCTYPE a SYSTEM 'none.dtd'><a/>");
    dir.run("").expect(0, &["warning"]);
    dir.run("--deny-warnings").expect(1, &[]);
    dir.run("--depfile deps").expect(0, &[]);
    assert!(
        ["rng-validate.toml", "schemas/any.rnc", "notes/deep/b.xml"].iter().all(|name| dir.read("deps").contains(name))
    );
}

#[test]
fn errors_in_the_file_have_positions_and_advice() {
    for (old, new, phrases) in [
        ("xinclude", "xinclud", &["toml:5:1", "did you mean \"xinclude\""][..]),
        ("xinclude", "quiet", &["toml:5:1", "command line"]),
        ("true", "\"yes\"", &["toml:5:12", "true or false"]),
        ("true", "", &["toml:5:", "not TOML"]),
        ("any.rnc", "ayn.rnc", &["toml:9:10", "did you mean \"any.rnc\""]),
        ("\"notes/**", "\"ntoes/**", &["toml:3:9", "lists no file", "did you mean \"notes\""]),
        ("\"*.xml\"", "\"[.xml\"", &["toml:8:10", "not a glob"]),
        ("\"invalid\"", "\"invalide\"", &["toml:14:10", "did you mean"]),
        ("schema = \"schemas/any.rnc\"", "", &["toml:7:1", "no schema"]),
        ("[[check]]", "[[checks]]", &["toml:2:3", "did you mean"]),
        (PROJECT, "", &["toml:1:1", "no check"]),
    ] {
        let dir = project();
        dir.write("rng-validate.toml", format!("\u{FEFF}{}", PROJECT.replacen(old, new, 1).replace('\n', "\r\n")));
        dir.run("").expect(2, phrases);
    }
}

/// A project whose documents are all invalid, with one check that has these `files`.
fn listing(files: &str) -> TestDir {
    let dir = TestDir::with(&[("s.rnc", "element a { empty }"), ("empty/README", "")]);
    dir.write("rng-validate.toml", format!("[[check]]\nschema = 's.rnc'\nfiles = {files}"));
    for name in ["d/a.xml", "d/b.dita", "d/sub/c.xml", "d/.h.xml", ".m/e.xml"] {
        dir.write(name, "<b/>");
    }
    dir
}

#[test]
fn globs_select_what_the_manual_says() {
    for (files, expected) in [
        ("'{d,.m}/*.xml'", &[".m/e.xml", "d/a.xml"][..]),
        ("'d/{.h,a,none}.xml'", &["d/.h.xml", "d/a.xml"]),
        ("'d/*.{xml,dita}'", &["d/a.xml", "d/b.dita"]),
        ("'[.]m/*'", &[".m/e.xml"]),
        ("'d/**.xml'", &["d/a.xml", "d/sub/c.xml"]),
        ("'**c.xml'", &["d/sub/c.xml"]),
        ("'d/*/'", &["d/sub/c.xml"]),
        ("['d', '!d/*/']", &["d/a.xml"]),
        ("['d/**', '!**.xml']", &["d/b.dita"]),
        ("['d', '!d/sub/**', 'd/sub/c.xml']", &["d/a.xml", "d/sub/c.xml"]),
        ("['d', 'd/*.xml', '!none']", &["d/a.xml", "d/sub/c.xml"]),
        ("'d'\nglob = '!d/sub'", &["d/a.xml"]),
    ] {
        let names = listing(files).run("--format json").field("file");
        assert_eq!(names.iter().map(|name| with_slashes(name)).collect::<Vec<_>>(), expected, "{files}");
    }
}

#[test]
fn every_item_that_selects_nothing_is_reported() {
    for (items, reason) in [
        ("'d/*.xlm'", "nothing matches"),
        ("'{x,y}.xml'", "nothing matches"),
        ("'empty'", "no file in the directory"),
        ("'d/sub/*.xml', '!d/sub'", "excludes all"),
        ("'d/sub/c.xml', '!d/sub'", "excludes all"),
    ] {
        let dir = listing(&format!("['d/a.xml', {items}]"));
        dir.write("d/a.xml", "<a/>");
        dir.run("").expect(0, &["toml:3:21: warning", reason]);
        dir.run("--deny-warnings --config rng-validate.toml s.rnc").expect(1, &[reason]);
    }
    let dir = listing("['d/a.xml', 'gone.xml']");
    dir.run("").expect(2, &["gone.xml:1:1"]);
    dir.run("--config rng-validate.toml s.rnc").expect(0, &["does not exist"]);
}

#[test]
fn the_verdict_does_not_depend_on_the_working_directory() {
    let dir = TestDir::with(&[
        (".gitignore", "*.xml"),
        ("outside.txt", ""),
        ("p/.gitignore", "built/"),
        ("p/p.toml", "[[check]]\nfiles = 'd/**/*.xml'\nschema = 's.rnc'"),
        ("p/s.rnc", "element a { empty }"),
        ("p/d/built/b.xml", "<b/>"),
    ]);
    for (document, code) in [("<a/>", 0), ("<!DOCTYPE a [<!ENTITY e SYSTEM '../../outside.txt'>]><a>&e;</a>", 2)] {
        dir.write("p/d/a.xml", document);
        for (directory, config) in [("", "p/p.toml"), ("p", "p.toml"), ("p/d", "../p.toml")] {
            Run::of(dir.command(["--config", config]).current_dir(dir.path(directory))).expect(code, &[]);
        }
    }
}
