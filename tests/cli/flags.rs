//! jing's flags, usage errors and generated files.

use crate::support::Folder;

fn folder() -> Folder {
    Folder::with(&[
        ("s.txt", "element a { attribute r { xsd:IDREF }, element b { empty } }"),
        ("d.xml", "<a r='x'><b/></a>"),
        ("part.xml", "<a/>"),
    ])
}

#[test]
fn short_flags_cluster() {
    folder().run("-c s.txt d.xml").expect(1, &["\"x\""]);
    folder().run("-ic s.txt d.xml").expect_silence();
    folder().run("-fc s.txt part.xml d.xml").expect_silence();
    folder().run("s.txt d.xml").expect(2, &["pass -c"]);
}

#[test]
fn timing_goes_to_standard_error() {
    let run = folder().run("-tic s.txt d.xml");
    assert_eq!(run.expect(0, &["ms loading", "ms validating"]).stdout, "");
}

#[test]
fn quiet_leaves_only_the_exit_code() {
    for (arguments, code) in
        [("-qc s.txt d.xml", 1), ("-qc s.txt d.xml missing.xml", 2), ("-q --format sarif s.txt", 2)]
    {
        let run = folder().run(arguments);
        assert_eq!((run.code, &*run.stdout, &*run.stderr), (code, "", ""));
    }
}

#[test]
fn the_simplified_schema_is_in_the_simple_syntax() {
    let schema = "namespace p = 'u' start = element a { x*, attribute * - p:* { xsd:QName 'p:q' }+ } x = element b | c { list { xsd:int { minInclusive = '1' } } }";
    insta::assert_snapshot!(Folder::with(&[("s.rnc", schema)]).run("-s s.rnc").stdout);
}

#[test]
fn other_schema_languages_are_named() {
    let folder = Folder::with(&[
        ("s.xsd", "<schema xmlns='http://www.w3.org/2001/XMLSchema'/>"),
        ("s.nvdl", "<rules xmlns='http://purl.oclc.org/dsdl/nvdl/ns/structure/1.0'/>"),
        ("s.mod", "<!-- c -->\n<!ELEMENT a EMPTY>"),
    ]);
    for (arguments, language) in [("s.xsd", "W3C XML Schema"), ("s.nvdl", "NVDL"), ("s.mod", "DTD")] {
        folder.run(arguments).expect(2, &[language, "only RELAX NG"]);
    }
}

#[test]
fn swapped_arguments_are_noticed() {
    Folder::with(&[("s.rnc", "element a { empty }"), ("d.xml", "<a/>")])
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
        let run = folder().run(arguments);
        assert_eq!(run.expect(2, &["error"]).stdout, "");
    }
}

#[test]
fn help_fits_a_screen_and_has_examples() {
    let run = folder().run("--help");
    run.expect(0, &["Examples:", "--xml-model"]);
    assert!(run.stdout.lines().count() <= 40 && run.stdout.lines().all(|line| line.len() <= 80), "{}", run.stdout);
    folder().run("--version").expect(0, &[env!("CARGO_PKG_VERSION")]);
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
        folder().run(&format!("--generate {kind}")).expect(0, &[mark, "xinclude"]);
    }
}
