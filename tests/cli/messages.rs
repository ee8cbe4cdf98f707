//! One error for each fault, in the right place, with the right words.

use crate::support::{Run, TestDir};

const BOOK: &str = "
    default namespace = 'urn:b' namespace x = 'urn:x'
    start = element book { attribute id { xsd:ID }?, title, chapter+ }
    title = element title { text }
    chapter = element chapter {
        attribute number { xsd:int { maxInclusive = '999' } }, attribute see { xsd:IDREFS }?, attribute x:note { text }?,
        title, (element para { text } | element size { list { xsd:int, ('cm' | 'mm') } } | element x:* { empty })+
    }";
const CHAPTER: &str = "<chapter number='1'><title/><para/></chapter>";

fn check(schema: &str, document: &str) -> Run {
    TestDir::with(&[("s.rnc", schema), ("d.xml", document)]).run("--format json s.rnc d.xml")
}

/// Validates a book with this content.
fn book(content: &str) -> Run {
    check(BOOK, &format!("<book xmlns='urn:b' xmlns:y='urn:x' id='intro'>{content}</book>"))
}

/// Validates a book of three chapters, with `from` replaced by `to` in the second.
fn chapter(from: &str, to: &str) -> Run {
    book(&format!("<title/>{CHAPTER}{}{CHAPTER}", CHAPTER.replace(from, to)))
}

#[test]
fn each_mistake_gets_one_error() {
    for (from, to, code, path, phrase) in [
        ("<title/>", "<titel>x</titel>", "unknown-element", "/titel[1]", r#"did you mean \"title\"?"#),
        ("<title/>", "<heading><b/></heading>", "unknown-element", "/heading[1]", r#"expected \"title\""#),
        ("<title/>", "", "early-element", "/para[1]", r#"\"title\" must come before it"#),
        ("<title/><para/>", "<para/><title/><para/>", "early-element", "/para[1]", "not allowed yet"),
        ("<para/>", "<para/><title/>", "misplaced-element", "/title[2]", "at this point"),
        ("<para/>", "<para xmlns=''/>", "unknown-element", "/para[1]", r#"give it xmlns=\"urn:b\""#),
        (
            "<para/>",
            "<y:para/><y:para><para/></y:para>",
            "misplaced-element",
            "/y:para[2]/para[1]",
            r#"not allowed in \"y:para\""#,
        ),
        ("<para/>", "", "incomplete-element", "", r#"any element in the namespace \"urn:x\""#),
        ("<para/>", "a &amp; b<para/>", "unexpected-text", "", r#"text \"a\""#),
        (" number='1'", "", "missing-attribute", "", r#"attribute \"number\""#),
        ("number=", "numbre=", "unexpected-attribute", "", r#"did you mean \"number\"?"#),
        ("'1'", "'1' note=''", "unexpected-attribute", "", r#"write it as \"y:note\""#),
        ("'1'", "'1234'", "invalid-value", "", "1234 is above the maximum, 999"),
        ("'1'", "'1' see='intro intra'", "dangling-idref", "", r#"did you mean \"intro\"?"#),
        ("<para/>", "<size>1 km</size>", "invalid-value", "/size[1]", "item 2"),
        ("<para/>", "<size>1</size>", "invalid-value", "/size[1]", "ends too soon"),
        ("<para/>", "<size>1 <b/> cm</size>", "unknown-element", "/size[1]/b[1]", "expected a value"),
        (
            "<para/>",
            "<include xmlns='http://www.w3.org/2001/XInclude'/>",
            "unknown-element",
            "/include[1]",
            "--xinclude",
        ),
    ] {
        let run = chapter(from, to);
        assert_eq!(run.expect(1, &[phrase]).field("code"), [code], "{to}");
        assert_eq!(run.field("path"), [format!("/book/chapter[2]{path}")]);
    }
}

#[test]
fn independent_errors_are_all_reported_in_document_order() {
    let run = book(
        "<title/>\n<chapter see='no' z=''><title/><para/></chapter>\n<wrap><chapter number='x'><title/></chapter></wrap>",
    );
    let expected = [
        "missing-attribute",
        "unexpected-attribute",
        "unknown-element",
        "invalid-value",
        "incomplete-element",
        "dangling-idref",
    ];
    assert_eq!(run.field("code"), expected);
}

#[test]
fn the_same_mistake_in_many_records_is_reported_each_time() {
    let schema = "element a { (element term { empty }, element definition { empty })* }";
    for record in ["<terms/><definition/>", "<term/><definition/><definition/>", "<definition/><term/>"] {
        let run = check(schema, &format!("<a>{}</a>", format!("{record}<term/><definition/>").repeat(40)));
        assert_eq!(run.json().len(), 40, "{record}");
    }
}

#[test]
fn a_root_in_the_wrong_namespace_is_one_error() {
    let run = check(BOOK, &format!("<book><title/>{CHAPTER}</book>"));
    assert_eq!(run.expect(1, &["it is in no namespace", "urn:b"]).json().len(), 1);
}

#[test]
fn the_span_is_the_offending_name_or_value_in_characters() {
    let run = check("element é { attribute ü { list { xsd:int* } } }", "<é\n ü='1 zwölf' öö=''/>");
    let spans: Vec<_> = ["line", "column", "end_column"].map(|field| run.field(field)).concat();
    assert_eq!(spans, ["2", "2", "7", "14", "12", "16"]);
}

#[test]
fn a_short_list_has_what_is_likely_and_json_has_all() {
    let names: Vec<_> = ('a'..='t').map(|letter| letter.to_string().repeat(4)).collect();
    let run = check(&format!("element r {{ element {} {{ empty }}* }}", names.join("|")), "<r><x/><tttt/></r>");
    run.expect(1, &[r#"</r>, \"tttt\", \"aaaa\""#, "or 13 more"]);
    assert_eq!(run.json()[0]["expected"], serde_json::json!(names));
    let common = format!(
        "common = {}",
        names.iter().map(|name| format!("attribute {name} {{ text }}?")).collect::<Vec<_>>().join(",")
    );
    let schema = format!(
        "start = element r {{ common, attribute unit {{ text }}?, element s {{ common }}?, element t {{ common }}? }} {common}"
    );
    check(&schema, "<r x=''/>").expect(1, &[r#"expected \"unit\", \"aaaa\""#]);
}

#[test]
fn alternatives_for_a_missing_attribute_are_listed() {
    check("element a { attribute x { text } | attribute y { text } }", "<a/>")
        .expect(1, &[r#"one of the attributes \"x\" or \"y\""#]);
}

#[test]
fn an_error_in_an_entity_or_an_inclusion_is_reported_in_its_file() {
    let dir = TestDir::with(&[
        ("s.rnc", "element a { element b { empty }* }"),
        (
            "d.xml",
            "<!DOCTYPE a SYSTEM 'a.dtd'><a>&file;&inner;\n<include xmlns='http://www.w3.org/2001/XInclude' href='i.xml'/></a>",
        ),
        ("a.dtd", "<!ENTITY file SYSTEM 'e.xml'>\n<!ENTITY inner '<b/><c/>'>"),
        ("e.xml", "<b/>\n\n<c/>"),
        ("i.xml", "\n\n\n<b>"),
    ]);
    dir.run("--xinclude s.rnc d.xml")
        .expect(1, &["e.xml:3:2: error", "a.dtd:2:22: error", "i.xml:4:4: fatal", "included from d.xml:2:"]);
}

#[test]
fn independent_schema_errors_come_together_with_their_includes() {
    let dir = TestDir::with(&[
        ("s.rnc", "include 'm.rnc'\nstart = element a { contnet }"),
        ("m.rnc", "content = xsd:integr\nstart |= element b { token+ }"),
    ]);
    let run = dir.run("--format json s.rnc");
    assert_eq!(
        run.expect(2, &[r#"did you mean \"content\"?"#, r#"did you mean \"integer\"?"#]).field("code"),
        ["unknown-datatype", "data-in-sequence", "undefined-reference"]
    );
    assert_eq!(run.field("section"), ["4.16", "7.2", "4.18"]);
    assert_eq!(run.json()[0]["included_from"][0]["file"], "s.rnc");
}

#[test]
fn compact_syntax_errors_teach() {
    for (schema, phrases) in [
        ("element a { text, empty | text }", &["s.rnc:1:25:", "without parentheses"]),
        ("start = element a { empty }\nlist = text", &["s.rnc:2:1:", "write \\list"]),
        ("element a {\n  element b { text }\n", &["s.rnc:1:11:", "never closed"]),
        ("element a {\n  'text }\n", &["s.rnc:2:3:", "not closed"]),
        ("element p:a { empty }", &["s.rnc:1:9:", "add namespace p ="]),
        ("element a { text text }", &["s.rnc:1:18:", "put \",\""]),
        ("element a { text,\n}", &["s.rnc:1:17:", "remove it"]),
        ("start = a |\na = text", &["s.rnc:1:11:", "remove it"]),
        ("element a { atribute b { text } }", &["s.rnc:1:13:", "did you mean \"attribute\""]),
        ("start = elment a { text }", &["s.rnc:1:9:", "did you mean \"element\""]),
        ("defalt namespace = 'u'", &["s.rnc:1:1:", "did you mean \"default\""]),
        ("start = text\ninclud 'b.rnc'", &["s.rnc:2:1:", "did you mean \"include\""]),
        ("element a { list? }", &["s.rnc:1:13:", "write \\list"]),
    ] {
        TestDir::with(&[("s.rnc", schema)]).run("s.rnc").expect(2, phrases);
    }
}

#[test]
fn what_is_not_written_in_the_tag_is_explained() {
    let include = "<include xmlns='http://www.w3.org/2001/XInclude' href='d/b.xml'/>";
    let dir = TestDir::with(&[
        ("s.rnc", "element a { element b { attribute id { xsd:ID } }* }"),
        ("d.xml", &format!("<!DOCTYPE a [<!ATTLIST a x CDATA ''>]><a>\n{include}\n{include}</a>")),
        ("d/b.xml", "<b id='b'/>"),
    ]);
    dir.run("--xinclude s.rnc d.xml")
        .expect(1, &["the DTD gives it a default", "XInclude adds it", "first pulled in here: d.xml:2:"]);
}

#[test]
fn each_reference_of_a_long_value_has_its_own_position() {
    let dir = TestDir::with(&[("s.rnc", "element a { attribute r { xsd:IDREFS } }"), ("d.xml", "<a r='x\n y\n  z'/>")]);
    let run = dir.run("--format json s.rnc d.xml");
    assert_eq!([run.field("line"), run.field("column")], [["1", "2", "3"], ["7", "2", "3"]]);
}

#[test]
fn an_unknown_datatype_library_is_one_error() {
    let run = check("datatypes w = 'urn:w' element a { attribute b { w:c }, w:d 'e' }", "<a/>");
    assert_eq!(run.field("code"), ["unknown-datatype"]);
}

#[test]
fn an_error_inside_an_entity_names_each_use_that_led_to_it() {
    let document = "<!DOCTYPE a [<!ENTITY inner '<b/>'>\n<!ENTITY outer '&inner;'>]>\n<a>&outer;</a>";
    let dir = TestDir::with(&[("s.rnc", "element a { empty }"), ("d.xml", document)]);
    for format in ["line", "rich", "github", "sarif"] {
        dir.run(&format!("--format {format} s.rnc d.xml")).expect(1, &["used at d.xml:2:17", "used at d.xml:3:4"]);
    }
    assert_eq!(dir.run("--format json s.rnc d.xml").json()[0]["included_from"][1]["line"], 3);
    check("element a { empty }", "<!DOCTYPE a [<!ENTITY e '&#60;'>]>\n<a b='&e;'/>").expect(1, &["used here"]);
}

#[test]
fn an_element_that_is_defined_but_unusable_is_shown_in_the_schema() {
    let schema = "start = element doc { element line { empty }?, (element old { empty }, notAllowed)?, off? }
off = element off { notAllowed }
lines = element lines { text, inner }
inner = element inner { empty }";
    let unreferenced = "is defined here, but never referenced from the start pattern: s.rnc";
    let disabled = "is defined here, but disabled by notAllowed: s.rnc";
    for (document, reason, line) in [
        ("<doc><lines>x</lines></doc>", unreferenced, 3),
        ("<doc><inner/></doc>", unreferenced, 4),
        ("<lines/>", unreferenced, 3),
        ("<doc><off/></doc>", disabled, 2),
        ("<doc><old/></doc>", disabled, 1),
    ] {
        let dir = TestDir::with(&[("s.rnc", schema), ("d.xml", document)]);
        dir.run("s.rnc d.xml").expect(1, &[&format!("{reason}:{line}:")]);
        let rich = dir.run("--format rich s.rnc d.xml");
        rich.expect(1, &["error[unknown-element]", "defined, but"]);
        assert!(!rich.stdout.contains("not in the schema") && !rich.stdout.contains("did you mean"), "{rich:#?}");
    }
}
