//! Files as people really save them.

use crate::support::{ANYTHING, Run, TestDir, gzip};

fn utf16(text: &str, to_bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(to_bytes).collect()
}

/// The same document in each encoding and with each kind of line end that editors save.
fn saved_forms(body: &str) -> Vec<Vec<u8>> {
    let declared = |encoding: &str| format!("<?xml version='1.0' encoding='{encoding}'?>\n{body}");
    let mut forms = vec![
        declared("UTF-8").into(),
        format!("\u{FEFF}{}", declared("utf-8")).into(),
        declared("UTF-8").replace('\n', "\r\n").into(),
        declared("UTF-8").replace('\n', "\r").into(),
        declared("ISO-8859-1").chars().map(|c| c as u8).collect(),
    ];
    for to_bytes in [u16::to_le_bytes, u16::to_be_bytes] {
        forms.extend(
            ["", "\u{FEFF}"]
                .map(|mark| utf16(&format!("{mark}{}", declared("UTF-16").replace('\n', "\r\n")), to_bytes)),
        );
    }
    forms.extend(
        [encoding_rs::WINDOWS_1252, encoding_rs::GB18030]
            .map(|encoding| encoding.encode(&declared(encoding.name())).0.into_owned()),
    );
    forms
}

/// Long enough for characters and line ends to straddle many of the reader's blocks.
#[test]
fn the_report_does_not_depend_on_the_encoding() {
    let dir = TestDir::with(&[("s.rnc", "element a { element é { string 'ü\\x{A}' }* }")]);
    let filler = "<é>ü\n</é>\n".repeat(60_000);
    for (last, positions) in [("", vec![]), ("<é>ü\n</é><é x=''>ü\n</é>", vec!["120003:8"])] {
        let mut reports = Vec::new();
        for bytes in saved_forms(&format!("<a>{filler}{last}</a>")) {
            dir.write("d.xml", bytes);
            let run = dir.run("--format json s.rnc d.xml");
            let found: Vec<_> = run
                .field("line")
                .iter()
                .zip(run.field("column"))
                .map(|(line, column)| format!("{line}:{column}"))
                .collect();
            assert_eq!(found, positions);
            reports.push(dir.run("--format rich s.rnc d.xml"));
        }
        assert!(reports.iter().all(|report| *report == reports[0]));
    }
}

fn check(bytes: &[u8]) -> Run {
    TestDir::with(&[("any.rnc", ANYTHING)]).pipe("any.rnc -", bytes)
}

#[test]
fn latin_1_and_ascii_are_not_windows_1252() {
    let dir = TestDir::with(&[("s.rnc", "element a { '\\x{80}' }")]);
    dir.pipe("s.rnc -", b"<?xml version='1.0' encoding='ISO-8859-1'?><a>\x80</a>").expect_silence();
    dir.pipe("s.rnc -", b"<?xml version='1.0' encoding='windows-1252'?><a>\x80</a>").expect(1, &["€"]);
    check("<?xml version='1.0' encoding='US-ASCII'?>\n<a>é</a>".as_bytes())
        .expect(1, &["-:2:4: fatal: byte 0xC3", "may be in UTF-8"]);
}

#[test]
fn bytes_that_do_not_fit_get_a_position_and_a_hint() {
    check(b"<a>\n\xC3\xA9\xE9</a>").expect(1, &["-:2:2: fatal: byte 0xE9", "ISO-8859-1"]);
    check(b"<a b='\x93'/>").expect(1, &["-:1:7:", "windows-1252"]);
    check(b"<a/>\xC3").expect(1, &["-:1:5:"]);
    check(&utf16("\u{FEFF}<a/> ", u16::to_le_bytes)[..11]).expect(1, &["-:1:5:", "UTF-16"]);
    check(&utf16("\u{FEFF}<?xml version='1.0' encoding='UTF-8'?><a/>", u16::to_le_bytes))
        .expect(1, &["-:1:31:", "UTF-16"]);
    check("<a>\u{FFFF}</a>".as_bytes()).expect(1, &["-:1:4:", "U+FFFF"]);
}

#[test]
fn files_that_are_not_xml_are_named_for_what_they_are() {
    check(b"").expect(1, &["empty"]);
    check(b"\n\n<?xml version='1.0'?><a/>").expect(1, &["-:3:1:", "blank lines"]);
    check(&gzip(gzip("<a/>"))).expect(1, &["gzip"]);
    check(b"PK\x03\x04").expect(1, &["zip"]);
    check(b"<?xml version='1.1'?><a>\x01</a>").expect(1, &["&#x1;"]);
}

#[test]
fn a_schema_may_be_in_another_encoding() {
    let dir = TestDir::with(&[("d.xml", "<é/>")]);
    dir.write("wide.rnc", utf16("\u{FEFF}element é { empty }", u16::to_be_bytes));
    dir.write("latin.rnc", b"element \xE9 { empty }");
    dir.run("wide.rnc d.xml").expect_silence();
    dir.run("latin.rnc d.xml").expect(2, &["latin.rnc:1:9:"]);
    dir.run("-e ISO-8859-1 latin.rnc d.xml").expect_silence();
}

#[test]
fn gzip_is_detected_by_its_bytes_and_must_be_whole() {
    let packed = [gzip("<a>\n"), gzip("<b/></a>")].concat();
    let dir = TestDir::with(&[("s.rnc", "element a { empty }")]);
    dir.write("d.xml", &packed);
    dir.run("s.rnc d.xml").expect(1, &["d.xml:2:2:"]);
    check(&packed).expect_silence();
    let mut wrong_sum = packed.clone();
    wrong_sum[packed.len() - 6] ^= 1;
    for damaged in [&wrong_sum, &packed[..packed.len() - 1], &packed[..4]] {
        check(damaged).expect(2, &["damaged"]);
    }
    let spaces = gzip(" ".repeat(1 << 20));
    check(&[gzip("<a/>"), spaces.repeat(260)].concat()).expect(2, &["limit on unpacking", "--huge"]);
}

#[test]
fn only_zeros_may_follow_gzip_data() {
    let packed = [gzip("<a>"), gzip(""), gzip("</a>")].concat();
    for length in [1, 512, 100_000] {
        let padded = [packed.clone(), vec![0; length]].concat();
        check(&padded).expect_silence();
        check(&[padded, gzip("<b/>")].concat()).expect(2, &["damaged"]);
    }
    check(&[packed, b"<b/>".to_vec()].concat()).expect(2, &["damaged"]);
}

#[test]
fn every_kind_of_file_may_be_gzipped() {
    let dir = TestDir::new();
    for (name, content) in [
        ("p.toml.gz", "[[check]]\nfiles = 'd.xml.gz'\nxml-model = true\nschematron = true\ncatalog = 'c.gz'"),
        (
            "c.gz",
            "<catalog xmlns='urn:oasis:names:tc:entity:xmlns:xml:catalog'><uri name='urn:s' uri='s.rng.gz'/></catalog>",
        ),
        ("s.rng.gz", "<externalRef xmlns='http://relaxng.org/ns/structure/1.0' href='s.rnc.gz'/>"),
        ("s.rnc.gz", "element a { string 'entity text' }"),
        ("m.rnc.GZ", "external 'urn:s'"),
        (
            "r.sch.gz",
            "<schema xmlns='http://purl.oclc.org/dsdl/schematron'><pattern><rule context='a'><report test='.'>rules ran</report></rule></pattern></schema>",
        ),
        ("d.dtd.gz", "<!ENTITY e SYSTEM 'e.gz'>"),
        ("e.gz", "entity "),
        ("t.gz", "text"),
        (
            "d.xml.gz",
            "<?xml-model href='m.rnc.GZ'?><?xml-model href='r.sch.gz'?><!DOCTYPE a SYSTEM 'd.dtd.gz'>\
             <a>&e;<include xmlns='http://www.w3.org/2001/XInclude' href='t.gz' parse='text'/></a>",
        ),
    ] {
        dir.write(name, gzip(content));
    }
    dir.run("--xinclude s.rnc.gz d.xml.gz").expect_silence();
    assert_eq!(dir.run("--xinclude --config p.toml.gz").expect(1, &["rules ran"]).stdout.lines().count(), 1);
}

#[test]
fn xml_1_1_has_its_own_characters_line_ends_and_prefixes() {
    let dir = TestDir::with(&[
        (
            "s.rnc",
            r"element a { attribute b { string 'x y' }?, (string 'x\x{A}y' | xsd:int | element * { xsd:QName }) }",
        ),
        ("e.ent", "x\u{85}y"),
    ]);
    for (body, codes) in [
        ("<a b='x\u{85}y'>x\r\u{85}y</a\u{2028}>", [1, 0]),
        ("<!DOCTYPE a [<!ENTITY e SYSTEM 'e.ent'>]><a>&e;</a>", [1, 0]),
        ("<a>x&#x85;y</a>", [1, 1]),
        ("<a>1<!--\u{80}--></a>", [0, 1]),
        ("<a>1&#xC;</a>", [1, 1]),
        ("<!DOCTYPE a [<!ENTITY e '&#1;'>]><a>1</a>", [1, 0]),
        ("<!DOCTYPE a [<!ENTITY e '&#1;'>]><a b='x&e;y'>1</a>", [1, 1]),
        ("<a xmlns:p='u'><c xmlns:p=''>c</c></a>", [1, 0]),
        ("<a xmlns:p='u'><c xmlns:p=''>p:c</c></a>", [1, 1]),
        ("<a xmlns:p='u'><p:c xmlns:p=''>c</p:c></a>", [1, 1]),
    ] {
        let code = |version| dir.pipe("s.rnc -", format!("<?xml version='{version}'?>{body}")).code;
        assert_eq!(["1.0", "1.1"].map(code), codes, "{body:?}");
    }
    check("<?xml version='1.1'\u{85}?><a/>".as_bytes()).expect(1, &["fatal"]);
    check(&utf16("\u{FEFF}<?xml version='1.1'?><a\u{85}>&#1;</a>", u16::to_be_bytes)).expect_silence();
}
