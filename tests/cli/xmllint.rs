//! xmllint's command lines.

use std::process::Stdio;

use crate::support::{ANYTHING, Run, TestDir, gzip};

fn dir() -> TestDir {
    TestDir::with(&[
        ("s.rnc", "element a { element b { empty }? }"),
        ("good.xml", "<a/>"),
        ("bad.xml", "<b/>"),
        ("broken.xml", "<a><b></a>"),
        ("s.rng", "<element name='a' xmlns='http://relaxng.org/ns/structure/1.0'><empty/></element>"),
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
        ("--noout -dtdvalidfpi good.xml", "--dtdvalid"),
        ("--relaxng s.rnc --format good.xml", "never printed"),
        ("--relaxng s.rnc -o out.xml good.xml", "never printed"),
        ("--noent good.xml", "--relaxng FILE"),
        ("--noout --schematron bad.xml good.xml", "--relaxng FILE"),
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

#[test]
fn well_formedness_is_checked_alone() {
    let dir = dir();
    for flag in ["--noout", "--well-formed"] {
        dir.run(&format!("{flag} good.xml bad.xml s.rng part")).expect_silence();
        dir.run(&format!("{flag} broken.xml good.xml")).expect(1, &["broken.xml:1:"]);
        dir.run(&format!("{flag} none.xml")).expect(2, &["none.xml"]);
        dir.pipe(&format!("{flag} -"), "<b/>").expect_silence();
        dir.pipe(&format!("{flag} - good.xml"), format!("<a>{}</b>", "\n".repeat(1_000_000))).expect(1, &["1000001"]);
        dir.run(&format!("{flag} -v good.xml")).expect(0, &["good.xml: well-formed", "only well-formedness"]);
    }
    dir.run("--well-formed s.rng bad.xml").expect_silence();
    dir.run("--well-formed").expect(2, &["a document is required"]);
    dir.run("--well-formed --rules r.sch good.xml").expect(2, &["cannot be used with"]);
    dir.run("--noout --rules r.sch good.xml").expect(1, &["no b"]);
}

#[test]
fn a_configuration_file_can_ask_for_well_formedness() {
    let dir = dir();
    let check = "[[check]]\nfiles = 'b*.xml'\nwell-formed = true\noffline = true\n";
    dir.write("rng-validate.toml", format!("{check}[[check]]\nfiles = 'good.xml'\nschema = 's.rnc'"));
    dir.run("-v").expect(1, &["broken.xml:1:", "4 documents: 2 well-formed, 1 valid, 1 invalid"]);
    dir.run("--noout").expect(1, &["broken.xml:1:"]);
    dir.write("rng-validate.toml", format!("{check}schema = 's.rnc'"));
    dir.run("").expect(2, &["cannot also validate"]);
}

#[test]
fn a_schema_after_noout_stays_the_schema() {
    let dir = dir();
    dir.write("schema", dir.read("s.rng"));
    dir.write("schema.xml", dir.read("s.rng"));
    dir.write("S.RNC.gz", gzip(dir.read("s.rnc")));
    dir.write("compact", dir.read("s.rnc"));
    for schema in ["s.rng", "s.rnc", "schema", "schema.xml", "S.RNC.gz", "-c compact"] {
        dir.run(&format!("--noout {schema} bad.xml")).expect(1, &["bad.xml:1:2"]);
    }
    dir.run("--noout r.sch good.xml").expect(1, &["no b"]);
    dir.pipe("--noout - bad.xml", dir.read("s.rng")).expect(1, &["bad.xml:1:2"]);
    dir.pipe("--noout -", dir.read("s.rng").replace("empty", "emty")).expect(2, &["emty"]);
    #[cfg(unix)]
    dir.pipe("--noout /dev/stdin bad.xml", dir.read("s.rng")).expect(1, &["bad.xml:1:2"]);
}

#[test]
fn errors_reach_standard_error_if_standard_output_is_silenced() {
    let dir = dir();
    assert_eq!(dir.run("--quiet --relaxng s.rnc bad.xml").expect(1, &["bad.xml:1:2"]).stdout, "");
    assert_eq!(dir.run("-noout -quiet broken.xml").expect(1, &["broken.xml:1:"]).stdout, "");
    dir.run("--quiet -s --format sarif --relaxng s.rnc good.xml warned.xml").expect_silence();
    dir.run("--quiet --deny-warnings --relaxng s.rnc warned.xml").expect(1, &["none.dtd"]);
    for arguments in ["-q --relaxng s.rnc bad.xml", "--quiet --nonet s.rnc bad.xml"] {
        assert_eq!(dir.run(arguments), Run { code: 1, stdout: String::new(), stderr: String::new() });
    }

    let discarding = |arguments: &str| Run::of(dir.command(arguments.split(' ')).stdout(Stdio::null()));
    discarding("--relaxng s.rnc bad.xml").expect(1, &["bad.xml:1:2"]);
    assert_eq!(discarding("s.rnc bad.xml").stderr, "");
    assert_eq!(dir.run("--relaxng s.rnc bad.xml").stderr, "");
}

#[test]
fn path_names_directories_to_search() {
    let dir = dir();
    let outside = TestDir::with(&[("a b/a.dtd", "<!ENTITY e SYSTEM 'gone/e.ent'>"), ("more/e.ent", "<b/>")]);
    let directories = std::env::join_paths([dir.path("none"), outside.path("a b"), outside.path("more")]).unwrap();
    let run = |arguments: &str| Run::of(dir.command(arguments.split(' ')).arg("--path").arg(&directories));
    for system_id in ["a.dtd", "http://example.invalid/dtds/a.dtd"] {
        dir.write("d.xml", format!("<!DOCTYPE a SYSTEM '{system_id}'><a>&e;</a>"));
        dir.run("--relaxng s.rnc d.xml").expect(2, &["a.dtd"]);
        run("--relaxng s.rnc d.xml").expect_silence();
        run("--no-external --relaxng s.rnc d.xml").expect(2, &["--no-external"]);
    }

    dir.write("d.xml", "<!DOCTYPE a SYSTEM 'a.dtd'><a>&e;</a>");
    dir.write("a.dtd", "<!ENTITY e '<near/>'>");
    run("--relaxng s.rnc d.xml").expect(1, &["near"]);

    dir.write("d.xml", dir.read("book.xml").replace("part/", ""));
    Run::of(&mut dir.command(["--noout", "--xinclude", "-path", "none part", "d.xml"])).expect_silence();
}

#[test]
fn offline_is_another_name_for_nonet() {
    dir().run("--offline http://example.invalid/s.rng good.xml").expect(2, &["--nonet forbids"]);
    dir().run("--nonet --debug s.rnc good.xml").expect(0, &["s.rnc"]);
    dir().run("--help").expect(0, &["--nonet", "--offline", "--well-formed"]);
}

#[test]
fn inclusions_must_leave_a_well_formed_document() {
    let dir = dir();
    for (attributes, fallback, code, phrase) in [
        ("href='good.xml'", "", 0, "d.xml: well-formed"),
        ("href='broken.xml'", "", 1, "broken.xml:1:"),
        ("href='s.rnc' parse='text'", "", 1, "text outside the root"),
        ("href='none.xml'", "<a/><b/>", 1, "more than one root"),
        ("href='none.xml'", "", 1, "no root element"),
    ] {
        let namespace = "xmlns:xi='http://www.w3.org/2001/XInclude'";
        let fallback = format!("<xi:fallback>{fallback}</xi:fallback>");
        dir.write("d.xml", format!("<xi:include {namespace} {attributes}>{fallback}</xi:include>"));
        dir.run("--well-formed --xinclude -v d.xml").expect(code, &[phrase]);
    }
}
