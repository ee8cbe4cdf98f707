//! Each output format.

use crate::support::{Run, TestDir};

fn report(arguments: &str) -> Run {
    TestDir::with(&[
        ("s.rnc", "element a {\n  ## A numbered thing.\n  element b { attribute id { xsd:ID }, xsd:int }*\n}"),
        ("d.xml", "<!DOCTYPE a SYSTEM 'no.dtd'>\n<a>\n  <b id='x'>one</b>\n  <b id='x'>2</b>\n  <B/>\n</c>"),
        ("ok.xml", "<a/>"),
    ])
    .run(arguments)
}

// The system's words for a missing file are part of the snapshots.
#[cfg(unix)]
#[test]
fn snapshots() {
    for format in ["rich", "line", "json", "github", "sarif"] {
        let run = report(&format!("--format {format} s.rnc d.xml"));
        insta::assert_snapshot!(format, run.expect(1, &[]).stdout.replace(env!("CARGO_PKG_VERSION"), "VERSION"));
    }
}

#[test]
fn a_pipe_gets_lines_without_colour() {
    assert_eq!(report("s.rnc d.xml"), report("--format line --color never s.rnc d.xml"));
    for format in ["rich", "line"] {
        assert!(report(&format!("--format {format} --color always s.rnc d.xml")).stdout.contains("\x1b["));
        assert!(!report(&format!("--format {format} s.rnc d.xml")).stdout.contains('\x1b'));
    }
}

#[test]
fn sarif_is_one_log_however_the_run_ends() {
    for (arguments, results) in [("s.rnc ok.xml", 0), ("s.rnc d.xml ok.xml d.xml", 9), ("missing.rnc ok.xml", 1)] {
        let log: serde_json::Value =
            serde_json::from_str(&report(&format!("--format sarif {arguments}")).stdout).unwrap();
        assert_eq!(log["runs"][0]["results"].as_array().unwrap().len(), results);
    }
}

#[test]
fn the_list_is_cut_for_each_document_and_says_so() {
    let dir = TestDir::with(&[("s.rnc", "element a { empty }"), ("d.xml", &format!("<a>{}</a>", "<b/>".repeat(150)))]);
    let codes = |arguments| dir.run(arguments).field("code");
    let cut = ["unknown-element", "too-many-errors"];
    assert_eq!(codes("--format json --max-errors 1 s.rnc d.xml d.xml"), [cut, cut].concat());
    assert_eq!(codes("--format json s.rnc d.xml").len(), 101);
    assert_eq!(codes("--format json --max-errors 150 s.rnc d.xml").len(), 150);
    assert_eq!(codes("--format json --max-errors 0 s.rnc d.xml").len(), 150);
}

#[cfg(unix)]
#[test]
fn text_from_a_document_or_a_file_name_stays_text() {
    let name = "::error::\n::x,\x1b[31m.xml";
    let dir = TestDir::with(&[
        ("s.rnc", "element a { string 'x' }"),
        (name, "<a>&#10;::warning::\u{9B}31m\u{202E}\u{2028}##[error]&#13;</a>"),
    ]);
    for format in ["rich", "line", "json", "github", "sarif", "svrl"] {
        let run = Run::of(&mut dir.command(["--format", format, "s.rnc", name]));
        let text = &run.expect(1, &[]).stdout;
        assert!(!text.contains(['\x1b', '\r', '\u{9B}', '\u{202E}', '\u{2028}']) && !text.contains("##["), "{text:?}");
        assert_eq!(
            text.lines().filter(|line| line.trim_start().starts_with("::")).count(),
            usize::from(format == "github"),
            "{text}"
        );
        assert!(matches!(format, "rich" | "sarif" | "svrl") || text.lines().count() == 1, "{text}");
    }
}

#[test]
fn ci_formats_name_files_from_the_workspace() {
    let dir = TestDir::with(&[("a b/s.rnc", "element a { xsd:token { pattern = 'x{2}' } }"), ("a b/d.xml", "<a/>")]);
    let run = |format| {
        let mut command = dir.command(["--format", format, "s.rnc", "../a b/d.xml"]);
        Run::of(command.current_dir(dir.path("a b")).env("GITHUB_WORKSPACE", dir.path("")))
    };
    run("github").expect(1, &["file=a b/d.xml,"]);
    run("sarif").expect(1, &[r#""uri":"a%20b/d.xml""#, r#""uri":"a%20b/s.rnc""#, "x{{2}}"]);
}
