//! What Schematron rules can read besides XML files: text files, strings of XML, the clock and the environment.

use crate::support::{Run, TestDir};

/// A Schematron schema with one assertion.
fn asserting(context: &str, test: &str) -> String {
    format!(
        "<schema xmlns='http://purl.oclc.org/dsdl/schematron' queryBinding='xslt3'>\
         <pattern><rule context=\"{context}\"><assert test=\"{test}\">broken</assert></rule></pattern></schema>"
    )
}

/// Runs the rules in `rules/` on a document in `work/`, which is the working directory.
fn check(dir: &TestDir, flags: &[&str], test: &str) -> Run {
    dir.write("rules/r.sch", asserting("a", test));
    Run::of(dir.command(flags).args(["../rules/r.sch", "d.xml"]).current_dir(dir.path("work")))
}

#[test]
fn text_files_go_through_catalogs_and_access_rules_and_into_the_depfile() {
    let catalog = "<catalog xmlns='urn:oasis:names:tc:entity:xmlns:xml:catalog'><uri name='urn:codes' uri='../mapped.txt'/></catalog>";
    let dir = TestDir::with(&[
        ("secret.txt", "s"),
        ("mapped.txt", "m"),
        ("rules/codes.txt", "c"),
        ("work/catalog.xml", catalog),
        ("work/d.xml", "<a far='../secret.txt' near='codes.txt'/>"),
    ]);
    let test = "unparsed-text('../secret.txt') || unparsed-text-lines(@near) || unparsed-text('urn:codes') = 'scm' \
        and not(unparsed-text-available('absent.txt'))";
    check(&dir, &["-C", "catalog.xml", "--depfile", "out.d"], test).expect_silence();
    for name in ["secret.txt", "codes.txt", "mapped.txt", "absent.txt"] {
        assert!(dir.read("work/out.d").contains(name), "{name}");
    }
    for function in ["unparsed-text", "unparsed-text-lines", "unparsed-text-available"] {
        check(&dir, &[], &format!("{function}(@far)")).expect(2, &["--allow-path"]);
    }
}

#[test]
fn text_files_are_decoded_and_keep_their_line_ends() {
    let dir = TestDir::with(&[("work/d.xml", "<a/>")]);
    let holds = |bytes: &[u8], test: &str| {
        dir.write("rules/t", bytes);
        check(&dir, &[], test)
    };
    holds(b"a\r\nb", "string-length(unparsed-text('t')) = 4").expect_silence();
    holds(b"a\r\nb\rc\n\nd\n", "string-join(unparsed-text-lines('t'), '|') = 'a|b|c||d'").expect_silence();
    holds(b"\xEF\xBB\xBFa", "unparsed-text('t') = 'a'").expect_silence();
    holds(b"\xFE\xFF\0\xE9", "unparsed-text('t') = 'é'").expect_silence();
    holds(b"\xE9", "unparsed-text('t', 'latin1') = 'é' and not(unparsed-text-available('t'))").expect_silence();
    holds(b"<?xml version='1.0' encoding='cp1252'?>\x80", "ends-with(unparsed-text('t'), '€')").expect_silence();
    holds(b"ab\x01", "unparsed-text('t')").expect(2, &["U+0001", "FOUT1190"]);
    holds(b"a", "unparsed-text('t', 'klingon')").expect(2, &["klingon", "FOUT1190"]);
    holds(b"a", "unparsed-text('t#x')").expect(2, &["FOUT1170"]);
    holds(&vec![b'a'; 65 << 20], "unparsed-text-available('t')").expect(2, &["longer than the limit", "--huge"]);
}

#[test]
fn a_missing_text_file_does_not_disable_a_rule() {
    let rules = asserting("a[unparsed-text('absent.txt')]", "false()");
    TestDir::with(&[("r.sch", &rules), ("d.xml", "<a/>")]).run("r.sch d.xml").expect(2, &["absent.txt"]);
}

#[test]
fn parse_xml_loads_only_what_the_document_could() {
    let dir = TestDir::with(&[("rules/private.txt", "x"), ("work/open.txt", "x")]);
    let parse = |flags: &[&str], declarations: &str| {
        dir.write("work/d.xml", format!("<a><![CDATA[<!DOCTYPE b [{declarations}]><b>&e;</b>]]></a>"));
        check(&dir, flags, "parse-xml(.) = 'x'")
    };
    parse(&[], "<!ENTITY e SYSTEM '../work/open.txt'>").expect_silence();
    parse(&["--no-external"], "<!ENTITY e SYSTEM '../work/open.txt'>").expect(2, &["--no-external"]);
    parse(&[], "<!ENTITY e SYSTEM 'private.txt'>").expect(2, &["--allow-path"]);

    let mut laughs = format!("<!ENTITY e0 '{}'>", "x".repeat(10_000));
    for level in 1..9 {
        laughs += &format!("<!ENTITY e{level} '{}'>", format!("&e{};", level - 1).repeat(10));
    }
    parse(&[], &format!("{laughs}<!ENTITY e '&e8;'>")).expect(2, &["limit on expansion"]);
}

#[test]
fn source_date_epoch_sets_the_clock_and_no_variable_is_visible() {
    let test = "string(current-dateTime()) = '2001-09-09T01:46:40Z' \
        and empty((environment-variable('SOURCE_DATE_EPOCH'), available-environment-variables()))";
    let dir = TestDir::with(&[("r.sch", &asserting("a", test)), ("d.xml", "<a/>")]);
    let run_at = |value: &str| Run::of(dir.command(["r.sch", "d.xml"]).env("SOURCE_DATE_EPOCH", value));
    run_at("1000000000").expect_silence();
    run_at("").expect(1, &["broken"]);
    for malformed in ["yesterday", "1.5", "-1", "99999999999999"] {
        run_at(malformed).expect(2, &["SOURCE_DATE_EPOCH", malformed]);
    }
    dir.write("s.rnc", "element a { empty }");
    Run::of(dir.command(["s.rnc", "d.xml"]).env("SOURCE_DATE_EPOCH", "yesterday")).expect_silence();
}
