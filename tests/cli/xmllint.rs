//! xmllint's command lines.

use crate::support::{ANYTHING, TestDir, gzip};

fn dir() -> TestDir {
    TestDir::with(&[
        ("s.rnc", "element a { element b { empty }? }"),
        ("good.xml", "<a/>"),
        ("bad.xml", "<b/>"),
        ("warned.xml", "<!DOCTYPE a SYSTEM 'none.dtd'><a/>"),
        ("book.xml", "<a><include href='part/b.xml' xmlns='http://www.w3.org/2001/XInclude'/></a>"),
        ("part/b.xml", "<b/>"),
        (
            "r.sch",
            "<schema xmlns='http://purl.oclc.org/dsdl/schematron'><pattern><rule context='a'><assert test='b'>no b</assert></rule></pattern></schema>",
        ),
    ])
}

#[test]
fn the_usual_flags_work_with_one_dash_or_two_and_in_any_place() {
    let dir = dir();
    dir.run("--noout --noent --nonet --loaddtd --dtdattr --stream --relaxng s.rnc good.xml").expect_silence();
    dir.run("good.xml bad.xml -relaxng s.rnc -noout -timing").expect(1, &["bad.xml:1:", "Elapsed"]);
    dir.pipe("--noout --relaxng s.rnc -", "<b/>").expect(1, &["-:1:"]);
    dir.run("--nowarning --relaxng s.rnc warned.xml").expect_silence();
    dir.run("-xinclude --relaxng s.rnc book.xml").expect(1, &["xml:base", "--no-base-fixup"]);
    dir.run("--noxincludenode --relaxng s.rnc book.xml").expect(1, &["xml:base"]);
    dir.run("--xinclude --nofixup-base-uris --relaxng s.rnc book.xml").expect_silence();
    dir.run("--noout good.xml --schematron r.sch").expect(1, &["no b"]);
    dir.run("--relaxng s.rnc --schematron r.sch good.xml bad.xml").expect(1, &["no b", "bad.xml"]);
    dir.write("rules.xml", dir.read("r.sch"));
    dir.run("--relaxng s.rnc --schematron rules.xml good.xml").expect(1, &["no b"]);
    dir.run("--relaxng s.rnc --schematron good.xml").expect_silence();
    dir.run("--nonet --relaxng http://example.invalid/s.rng good.xml").expect(2, &["--nonet"]);
    dir.run("s.rnc -- -noout").expect(2, &["-noout:1:1"]);
}

#[test]
fn other_flags_get_advice() {
    for (arguments, advice) in [
        ("--noout --schema s.xsd good.xml", "XML Schema"),
        ("--noout -valid good.xml", "DTD"),
        ("--relaxng s.rnc --format good.xml", "never printed"),
        ("--relaxng s.rnc -o out.xml good.xml", "never printed"),
        ("--noout good.xml", "--relaxng FILE"),
    ] {
        dir().run(arguments).expect(2, &[advice]);
    }
    dir().run("--relaxng s.rnc --format json bad.xml").expect(1, &["\"code\""]);
}

#[test]
fn rules_are_never_taken_for_a_document() {
    let dir = dir();
    dir.write("any.rnc", ANYTHING);
    let rules = dir.read("r.sch");
    let namespace = "http://purl.oclc.org/dsdl/schematron";
    for content in [
        format!("<!--{}-->{rules}", " ".repeat(500_000)).into_bytes(),
        format!("<!DOCTYPE schema [<!ENTITY n '{namespace}'>]>{}", rules.replace(namespace, "&n;")).into_bytes(),
        format!("\u{FEFF}{rules}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
        gzip(&rules),
    ] {
        dir.write("rules.xml", content);
        dir.run("--noout --relaxng any.rnc --schematron rules.xml good.xml").expect(1, &["no b"]);
    }
    dir.run("--relaxng=any.rnc --schematron r.sch good.xml").expect(1, &["no b"]);
    dir.write("passing.sch", rules.replace("test='b'", "test='.'"));
    dir.run("--noout --schematron r.sch --schematron passing.sch good.xml").expect(1, &["no b"]);
    dir.pipe("--relaxng any.rnc --schematron - good.xml", &rules).expect(2, &["read twice"]);
    dir.pipe("--relaxng any.rnc --rules - good.xml", &rules).expect(1, &["no b"]);

    dir.write("mention.xml", format!("<schema about='{namespace}'/>"));
    dir.run("--relaxng s.rnc --schematron mention.xml").expect(1, &["mention.xml:1:2"]);
}
