//! Files, directories, standard input, and what happens when output cannot be written.

use std::process::Stdio;

use crate::support::{Run, TestDir};

const SCHEMA: (&str, &str) = ("s.rnc", "element a { empty }");

#[test]
fn a_bad_document_does_not_stop_the_rest_and_2_wins() {
    let dir = TestDir::with(&[SCHEMA, ("ok.xml", "<a/>"), ("invalid.xml", "<b/>"), ("malformed.xml", "<a")]);
    let run = dir.pipe("--format json s.rnc malformed.xml missing.xml ok.xml - ./invalid.xml", "<c/>");
    assert_eq!(run.expect(2, &[]).field("file"), ["malformed.xml", "missing.xml", "-", "./invalid.xml"]);
    dir.run("s.rnc malformed.xml ok.xml").expect(1, &["fatal"]);
    dir.run("s.rnc").expect_silence();
}

#[cfg(unix)]
#[test]
fn listing_during_loading_opens_no_pipe_and_leaves_no_trace() {
    let definitions: String = (0..20_000).map(|index| format!("d{index} = element d{index} {{ empty }}\n")).collect();
    let dir = TestDir::with(&[("ok.xml", "<d0/>"), ("bad.xml", "<d1/>"), ("empty.xml", "")]);
    dir.write("s.rnc", format!("start = d0\n{definitions}"));
    dir.write("broken.rnc", format!("start = undefined\n{definitions}"));
    assert!(std::process::Command::new("mkfifo").arg(dir.path("pipe.xml")).status().unwrap().success());
    for (arguments, phrase) in
        [("s.rnc ok.xml bad.xml missing.xml empty.xml", "bad.xml:1:2"), ("broken.rnc ok.xml pipe.xml", "undefined")]
    {
        let run = |jobs| (dir.run(&format!("-j{jobs} --depfile d {arguments}")), dir.read("d"));
        let (alone, rule) = run(1);
        let (helped, same_rule) = run(2);
        assert_eq!((&alone.expect(2, &[phrase]).stdout, rule), (&helped.stdout, same_rule));
    }
}

#[cfg(unix)]
#[test]
fn directories_are_searched_in_order_with_gitignore_and_globs() {
    let dir = TestDir::with(&[SCHEMA, ("d/.gitignore", "build/\n")]);
    for name in ["z.xml", "a.xml", "m/b.xml", "m/c.dita", "build/x.xml", ".hidden.xml"] {
        dir.write(format!("d/{name}"), "<b/>");
    }
    let files = |globs: &str| dir.run(&format!("--format json {globs} s.rnc d")).field("file");
    assert_eq!(files(""), ["d/a.xml", "d/m/b.xml", "d/z.xml"]);
    assert_eq!(files("-g *.dita -g z*"), ["d/m/c.dita", "d/z.xml"]);
    assert_eq!(files("-g !m"), ["d/a.xml", "d/z.xml"]);
    assert_eq!(files("-g m/*.xml"), ["d/m/b.xml"]);
    dir.run("-g *.none s.rnc d").expect(2, &["no file", "*.none"]);
}

#[cfg(target_os = "linux")]
#[test]
fn a_path_is_a_path_whatever_its_bytes() {
    use std::os::unix::ffi::OsStrExt;
    let directory = std::path::Path::new(std::ffi::OsStr::from_bytes(b"a b#%41?\xC3\xA9\xFF"));
    let dir = TestDir::new();
    let schema = directory.join("s.rnc");
    let document = directory.join("%41.xml");
    dir.write(&schema, "external 'p%23.rnc'");
    dir.write(directory.join("p#.rnc"), "element a { 'x' }");
    dir.write(directory.join("e e.txt"), "x");
    dir.write(&document, "<!DOCTYPE a [<!ENTITY e SYSTEM 'e e.txt'>]><a>&e;</a>");
    Run::of(&mut dir.command([schema, document])).expect_silence();
}

#[test]
fn a_closed_pipe_ends_quietly_and_keeps_the_verdict() {
    let dir = TestDir::with(&[SCHEMA, ("d.xml", &format!("<a>{}</a>", "<b/>".repeat(50_000)))]);
    for (documents, code) in [(["d.xml", "d.xml"], 1), (["d.xml", "missing.xml"], 2)] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let run =
            Run::of(dir.command(["--max-errors", "0", "s.rnc"]).args(documents).stdout(writer).stderr(Stdio::piped()));
        assert_eq!((run.code, &*run.stderr), (code, ""));
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_failure_to_write_or_to_read_is_exit_2() {
    let dir = TestDir::with(&[SCHEMA, ("d.xml", "<b/>")]);
    let full = std::fs::File::create("/dev/full").unwrap();
    Run::of(dir.command(["s.rnc", "d.xml"]).stdout(full)).expect(2, &["cannot write the report"]);
    let directory = std::fs::File::open(dir.path("")).unwrap();
    Run::of(dir.command(["s.rnc", "-"]).stdin(directory)).expect(2, &["cannot read"]);
}

/// util-linux's `script` gives the program a terminal.
#[cfg(target_os = "linux")]
#[test]
fn a_terminal_gets_rich_reports_a_summary_and_progress() {
    let dir = TestDir::with(&[SCHEMA, ("ok.xml", "<a/>"), ("d.xml", "<b/>")]);
    let on_terminal = |line: &str| {
        let mut script = std::process::Command::new("script");
        script
            .args(["-qec", line, "/dev/null"])
            .env("V", crate::support::BINARY)
            .env("TERM", "xterm")
            .env_remove("NO_COLOR");
        Run::of(script.current_dir(dir.path("")).stdin(Stdio::null()))
    };
    on_terminal(r#""$V" s.rnc ok.xml d.xml"#).expect(1, &["╭─", "\x1b[", "2 documents: 1 valid, 1 invalid"]);
    assert!(!on_terminal(r#"NO_COLOR=1 "$V" s.rnc d.xml"#).expect(1, &["╭─"]).stdout.contains('\x1b'));
    dir.write(
        "r.rnc",
        "namespace s = 'http://purl.oclc.org/dsdl/schematron' [ s:rule [ context = 'a' ] ] element a { empty }",
    );
    on_terminal(r#""$V" r.rnc ok.xml"#).expect(0, &["were not run: pass --schematron"]);
    on_terminal(r#"(sleep 3; cat ok.xml) | "$V" s.rnc -"#).expect(0, &["0/1 document", "1 document: 1 valid"]);
}

#[test]
fn ignore_files_count_up_to_the_root_of_the_repository() {
    let dir =
        TestDir::with(&[SCHEMA, (".gitignore", "b.xml\n{unparsable\n"), ("r/d/a.xml", "<a/>"), ("r/d/b.xml", "<b/>")]);
    dir.run("s.rnc r/d").expect_silence();
    dir.write("r/.git/HEAD", "");
    dir.run("s.rnc r/d").expect(1, &["b.xml"]);
}

#[test]
fn standard_input_cannot_include_from_itself_even_with_a_fallback() {
    let document = "<a><include xmlns='http://www.w3.org/2001/XInclude' xpointer='x'><fallback/></include></a>";
    TestDir::with(&[SCHEMA]).pipe("--xinclude s.rnc -", document).expect(2, &["standard input"]);
}

/// A stack that no address space has room for makes every new thread fail.
#[cfg(target_os = "linux")]
pub const NO_THREADS: (&str, &str) = ("RUST_MIN_STACK", "1000000000000000000");

#[cfg(target_os = "linux")]
#[test]
fn the_work_goes_on_when_the_system_denies_threads() {
    let dir = TestDir::with(&[SCHEMA, ("d.xml", &format!("<a>{}<b/></a>", " ".repeat(3 << 20)))]);
    for arguments in ["-j4 s.rnc d.xml", "-j4 s.rnc d.xml d.xml"] {
        let run = Run::of(dir.command(arguments.split(' ')).envs([NO_THREADS]));
        assert_eq!(run, dir.run(arguments));
        run.expect(1, &["\"b\""]);
    }
}

#[cfg(unix)]
#[test]
fn only_the_regular_ignore_files_of_the_project_count() {
    let dir = TestDir::with(&[("p/s.rnc", SCHEMA.1), ("p/d/a.xml", "<a/>"), ("p/d/b.xml", "<b/>")]);
    for personal in [".config/git/ignore", ".ignore", ".gitignore"] {
        dir.write(personal, "b.xml");
    }
    assert!(std::process::Command::new("mkfifo").arg(dir.path("p/d/.ignore")).status().unwrap().success());
    let run = || Run::of(dir.command(["s.rnc", "d"]).current_dir(dir.path("p")).env("HOME", dir.path("")));
    run().expect(1, &["b.xml"]);
    dir.write("p/.git/info/exclude", "b.xml");
    run().expect(1, &["b.xml"]);
}
