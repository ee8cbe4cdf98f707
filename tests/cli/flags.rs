//! jing's flags, usage errors and generated files.

use crate::support::TestDir;

fn dir() -> TestDir {
    TestDir::with(&[
        ("s.txt", "element a { attribute r { xsd:IDREF }, element b { empty } }"),
        ("d.xml", "<a r='x'><b/></a>"),
        ("part.xml", "<a/>"),
    ])
}

#[test]
fn short_flags_cluster() {
    dir().run("-c s.txt d.xml").expect(1, &["\"x\""]);
    dir().run("-ic s.txt d.xml").expect_silence();
    dir().run("-fc s.txt part.xml d.xml").expect_silence();
    dir().run("s.txt d.xml").expect(2, &["pass -c"]);
}

#[test]
fn timing_goes_to_standard_error() {
    let run = dir().run("-tic s.txt d.xml");
    assert_eq!(run.expect(0, &["ms loading", "ms validating"]).stdout, "");
}

#[test]
fn quiet_leaves_only_the_exit_code() {
    for (arguments, code) in
        [("-qc s.txt d.xml", 1), ("-qc s.txt d.xml missing.xml", 2), ("-q --format sarif s.txt", 2)]
    {
        let run = dir().run(arguments);
        assert_eq!((run.code, &*run.stdout, &*run.stderr), (code, "", ""));
    }
}

#[test]
fn the_simplified_schema_is_in_the_simple_syntax() {
    let schema = "namespace p = 'u' start = element a { x*, attribute * - p:* { xsd:QName 'p:q' }+ } x = element b | c { list { xsd:int { minInclusive = '1' } } }";
    insta::assert_snapshot!(TestDir::with(&[("s.rnc", schema)]).run("-s s.rnc").stdout);
}

#[test]
fn other_schema_languages_are_named() {
    let dir = TestDir::with(&[
        ("s.xsd", "<schema xmlns='http://www.w3.org/2001/XMLSchema'/>"),
        ("s.nvdl", "<rules xmlns='http://purl.oclc.org/dsdl/nvdl/ns/structure/1.0'/>"),
        ("s.mod", "<!-- c -->\n<!ELEMENT a EMPTY>"),
    ]);
    for (arguments, language) in [("s.xsd", "W3C XML Schema"), ("s.nvdl", "NVDL"), ("s.mod", "DTD")] {
        dir.run(arguments).expect(2, &[language, "only RELAX NG"]);
    }
}

#[test]
fn swapped_arguments_are_noticed() {
    TestDir::with(&[("s.rnc", "element a { empty }"), ("d.xml", "<a/>")])
        .run("d.xml s.rnc")
        .expect(2, &["swapped", "s.rnc d.xml"]);
}

#[test]
fn usage_errors_go_to_standard_error() {
    for arguments in [
        "",
        "--xml-model",
        "--nonsense s.txt",
        "--format xml s.txt",
        "-g [ s.txt",
        "s.txt - -",
        "--allow-path nowhere s.txt",
    ] {
        let run = dir().run(arguments);
        assert_eq!(run.expect(2, &["error"]).stdout, "");
    }
}

#[test]
fn the_short_help_is_one_screen_with_one_line_for_each_option() {
    let run = dir().run("-h");
    run.expect(0, &["\nSchema:\n", "\nReport:\n", "Examples:", "--xml-model"]);
    assert!(!run.stdout.contains("--noout") && !run.stdout.contains("\n          "));
    assert!(run.stdout.lines().count() <= 55 && run.stdout.lines().all(|line| line.len() <= 80), "{}", run.stdout);
    dir().run("--version").expect(0, &[env!("CARGO_PKG_VERSION")]);
}

#[test]
fn the_long_help_also_has_what_the_short_help_leaves_out() {
    let run = dir().run("--help");
    run.expect(0, &["\nSchema:\n", "Examples:", "--xml-model", "the schema alone is checked", "--ignore", "--param"]);
    assert!(!dir().run("-h").stdout.contains("the schema alone is checked"));
}

#[test]
fn the_manual_page_and_completions_are_generated() {
    for (kind, mark) in [
        ("man", ".TH"),
        ("bash", "complete -F"),
        ("zsh", "#compdef"),
        ("fish", "complete -c"),
        ("powershell", "Register-ArgumentCompleter"),
    ] {
        dir().run(&format!("--generate {kind}")).expect(0, &[mark, "xinclude"]);
    }
}

#[test]
fn verbose_gives_each_verdict_in_order_and_a_summary() {
    let dir =
        TestDir::with(&[("s.rnc", "element a { empty }"), ("a.xml", "<a/>"), ("b.xml", "<b/>"), ("bad.rnc", "{")]);
    let run = dir.run("-v -j3 s.rnc b.xml none.xml a.xml");
    let lines = "b.xml: invalid\nnone.xml: not checked\na.xml: valid\n3 documents: 1 valid, 1 invalid, 1 not checked (";
    assert!(run.code == 2 && run.stderr.starts_with(lines), "{run:?}");
    dir.run("-v bad.rnc a.xml").expect(2, &["a.xml: not checked"]);
}

#[test]
fn a_warning_fails_only_on_request() {
    let dir = TestDir::with(&[
        ("s.rnc", "element a { empty }"),
        ("w.xml", "<!DOCTYPE a SYSTEM 'none.dtd'><a/>"),
        ("a.xml", "<a/>"),
    ]);
    dir.run("s.rnc w.xml").expect(0, &["warning"]);
    dir.run("--deny-warnings -v s.rnc w.xml w.xml").expect(1, &["warning", "2 documents: 2 invalid"]);
    dir.run("--deny-warnings -q s.rnc w.xml").expect(1, &[]);
    dir.run("--deny-warnings s.rnc a.xml").expect_silence();
    dir.run("--deny-warnings s.rnc w.xml none.xml").expect(2, &[]);
    let mut with_lost_catalog = dir.command(["--deny-warnings", "s.rnc", "a.xml"]);
    crate::support::Run::of(with_lost_catalog.env("XML_CATALOG_FILES", "none.xml")).expect(1, &["warning"]);
}

#[test]
fn a_document_piped_in_without_a_dash_is_pointed_out() {
    let dir = TestDir::with(&[("s.rnc", "element a { empty }")]);
    assert!(dir.pipe("s.rnc", "<b/>").expect(0, &["standard input"]).stdout.is_empty());
    dir.pipe("-c -", "element a { empty }").expect_silence();
    dir.run("s.rnc").expect_silence();
}
