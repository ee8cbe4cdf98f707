//! DTD validation: its options, its messages, and how it combines with other features.

use crate::support::TestDir;

const DTD: &str = "<!ELEMENT book (title, p:part*)>
<!ATTLIST book xmlns:p CDATA #FIXED 'urn:p' kind (novel | manual) 'novel'>
<!ELEMENT title (#PCDATA)>
<!ELEMENT p:part EMPTY>";

fn book(content: &str) -> String {
    format!("<!DOCTYPE book SYSTEM 'book.dtd'>\n<book>{content}</book>")
}

fn dir() -> TestDir {
    TestDir::with(&[
        ("book.dtd", DTD),
        ("good.xml", &book("<title>T</title><p:part/>")),
        ("bad.xml", &book("<title>T</title><p:prat/>")),
    ])
}

#[test]
fn every_way_to_ask_for_a_dtd_gives_the_same_advice() {
    let dir = dir();
    dir.write("book.txt", DTD);
    for flags in ["--doctype", "book.dtd", "--valid", "--noout -postvalid", "--dtdvalid book.txt"] {
        dir.run(&format!("{flags} good.xml")).expect_silence();
        dir.run(&format!("{flags} bad.xml")).expect(1, &["bad.xml:2:24:", "did you mean \"p:part\"?"]);
    }
    dir.write("rng-validate.toml", "[[check]]\nfiles = '*.xml'\ndoctype = true");
    dir.run("").expect(1, &["bad.xml:2:24:"]);
    dir.run("--doctype").expect(2, &["a document is required"]);
    dir.run("-s book.dtd").expect(2, &["is a DTD"]);
}

#[test]
fn a_report_shows_the_declaration() {
    let dir = dir();
    dir.write("kind.xml", book("<title/>").replace("<book>", "<book kind='novle'>"));
    dir.run("--format rich --doctype kind.xml").expect(1, &["book.dtd:2:", "did you mean \"novel\"?"]);
    dir.write("space.xml", book("<title/><p:part> </p:part>"));
    dir.run("--format rich --doctype space.xml").expect(1, &["book.dtd:4:", "declared EMPTY", "/book/p:part[1]"]);
    dir.write("order.xml", book("<p:part/><title/>"));
    dir.run("--doctype order.xml").expect(1, &["\"title\" must come before \"p:part\""]);
}

#[test]
fn an_incorrect_dtd_has_a_position() {
    let dir = dir();
    dir.write("book.dtd", format!("{DTD}\n<!ELEMENT title ANY>"));
    dir.run("book.dtd").expect(2, &["book.dtd:5:11:", "declared twice"]);
    dir.run("--doctype good.xml").expect(1, &["book.dtd:5:11:", "declared twice"]);
}

#[test]
fn other_schemas_see_namespaces_and_defaults_but_no_declarations() {
    let dir = dir();
    dir.write("s.rnc", "namespace q = 'urn:p' element book { attribute kind { 'novel' }, element title { 'T' }, element q:part { empty }* }");
    dir.write("other.xml", book("<title>U</title>"));
    for flags in ["--valid", "--dtdvalid book.dtd"] {
        dir.run(&format!("{flags} --relaxng s.rnc good.xml")).expect_silence();
        dir.run(&format!("{flags} --relaxng s.rnc other.xml")).expect(1, &["\"U\""]);
    }
    dir.write(
        "r.sch",
        "<schema xmlns='http://purl.oclc.org/dsdl/schematron'><pattern><rule context='book'>
        <report test='true()'><value-of select='count(@*)'/> <value-of select='@kind'/></report></rule></pattern></schema>",
    );
    dir.run("--doctype --rules r.sch bad.xml").expect(1, &["1 novel", "p:prat"]);
    dir.write("bare.xml", "<book><title/></book>");
    dir.run("book.dtd --rules r.sch bare.xml").expect(1, &["1 novel"]);
}

#[test]
fn a_given_dtd_and_the_doctype_can_both_apply() {
    let dir = dir();
    dir.write("bare.xml", "<book><title/></book>");
    dir.run("--valid --dtdvalid book.dtd good.xml").expect_silence();
    dir.run("--valid --dtdvalid book.dtd bare.xml").expect(1, &["no DOCTYPE"]);
    dir.pipe("--valid --dtdvalid book.dtd -", dir.read("good.xml")).expect(2, &["cannot be read twice"]);
}

#[test]
fn catalogs_and_depfiles_cover_the_dtd() {
    let dir = dir();
    dir.write("public.xml", "<!DOCTYPE book PUBLIC 'B' 'http://example.invalid/b'><book><title/></book>");
    dir.write(
        "c.cat",
        "<catalog xmlns='urn:oasis:names:tc:entity:xmlns:xml:catalog'><public publicId='B' uri='book.dtd'/></catalog>",
    );
    dir.run("--doctype public.xml").expect(2, &["public.xml:1:", "catalog"]);
    dir.run("--doctype -C c.cat --depfile out.d public.xml").expect_silence();
    assert!(dir.read("out.d").contains("book.dtd"));
}

#[test]
fn documents_that_declare_only_entities_share_one_compiled_dtd() {
    let dir = dir();
    let document =
        |subset: &str| format!("<!DOCTYPE book SYSTEM 'book.dtd' [{subset}]><book><title>&e;</title></book>");
    dir.write("1.xml", document("<!ENTITY e '1'>"));
    dir.write("2.xml", document("<!ENTITY % own '<!ENTITY e \"2\">'>%own;"));
    dir.write("3.xml", document("<!ENTITY e '3'><!ATTLIST title lang CDATA #REQUIRED>"));
    let compilations = |files: &str, code| {
        let run = dir.run(&format!("--doctype --debug {files}"));
        assert_eq!(run.code, code, "{run:?}");
        run.stderr.matches("compiled the DTD").count()
    };
    assert_eq!(compilations("good.xml 1.xml 2.xml", 0), 1);
    assert_eq!(compilations("good.xml 3.xml 1.xml", 1), 2);
}

#[test]
fn relaxng_names_a_grammar_whatever_its_extension() {
    let grammar = "<element name='a' xmlns='http://relaxng.org/ns/structure/1.0'><empty/></element>";
    let dir = TestDir::with(&[("rng.dtd", grammar), ("a.dtd", "<!ELEMENT a ANY>"), ("a.xml", "<a/>")]);
    dir.run("--noout --relaxng rng.dtd a.xml").expect_silence();
    dir.run("--dtdvalid a.dtd --relaxng rng.dtd a.xml").expect_silence();
    dir.run("--relaxng a.dtd a.xml").expect(2, &["a.dtd:1:"]);
}

#[test]
fn a_named_dtd_does_not_change_what_a_grammar_sees() {
    let dir = TestDir::with(&[
        ("a.dtd", "<!ELEMENT a ANY><!ATTLIST a z CDATA '1' xmlns CDATA #FIXED 'urn:a'>"),
        ("needs.rnc", "element * { attribute z { text } }"),
        ("none.rnc", "element a { empty }"),
        ("a.xml", "<a/>"),
        ("model.xml", "<?xml-model href='none.rnc'?><a/>"),
    ]);
    dir.run("--dtdvalid a.dtd --relaxng none.rnc a.xml").expect_silence();
    dir.run("--dtdvalid a.dtd --xml-model model.xml").expect_silence();
    dir.run("--dtdvalid a.dtd --relaxng needs.rnc a.xml").expect(1, &["\"z\""]);
}

/// A document for `a.dtd` with this content, in which `<include` starts an XInclude element.
fn including(content: &str) -> String {
    let content = content.replace("<include", "<include xmlns='http://www.w3.org/2001/XInclude'");
    format!("<!DOCTYPE a SYSTEM 'a.dtd'><a>{content}</a>")
}

#[test]
fn included_elements_get_the_defaults_of_the_validating_dtd() {
    let dir = TestDir::with(&[("a.dtd", "<!ELEMENT a ANY><!ELEMENT b EMPTY><!ATTLIST b id ID #IMPLIED r IDREF 'no'>")]);
    for command in ["--xinclude --doctype a.xml", "--xinclude a.dtd a.xml"] {
        for pointer in ["", "xpointer='element(/1)'"] {
            dir.write("a.xml", including(&format!("<include href='b.xml' {pointer}/>")));
            for invalid in ["<b/>", "<!DOCTYPE b><b/>", "<!DOCTYPE b SYSTEM 'a.dtd'><b/>"] {
                dir.write("b.xml", invalid);
                dir.run(command).expect(1, &["b.xml:1:", "\"no\""]);
            }
            for valid in ["<b id='no'/>", "<b id='x' r='x'/>", "<!DOCTYPE b [<!ATTLIST b r IDREF 'x'>]><b id='x'/>"] {
                dir.write("b.xml", valid);
                dir.run(command).expect_silence();
            }
        }
    }
}

#[test]
fn nothing_may_be_included_in_an_empty_element() {
    let dir = TestDir::with(&[
        ("a.dtd", "<!ELEMENT a ANY><!ELEMENT b EMPTY>"),
        ("space.txt", " "),
        ("c.xml", "<!--c--><?p?><c/>"),
    ]);
    let nothing = "<include href='missing.xml'><fallback/></include>";
    for (content, noun) in [
        ("<include href='space.txt' parse='text'/>", "white space"),
        ("<include href='missing.xml'><fallback> </fallback></include>", "white space"),
        ("<include href='c.xml' xpointer='xpointer(/comment())'/>", "a comment"),
        ("<include href='c.xml' xpointer='xpointer(/processing-instruction())'/>", "a processing instruction"),
        (&format!(" {nothing}"), "white space"),
        (&format!("{nothing}<!--c-->"), "a comment"),
        (" ", "white space"),
    ] {
        dir.write("a.xml", including(&format!("<b>{content}</b>")));
        let run = dir.run("--xinclude --doctype a.xml");
        assert_eq!(run.stdout.matches("declared EMPTY").count(), 1, "{run:?}");
        run.expect(1, &[noun]);
    }
    dir.write("a.xml", including(&format!("<b>{nothing}</b> <include href='space.txt' parse='text'/>")));
    dir.run("--xinclude --doctype a.xml").expect_silence();
}

#[test]
fn a_default_in_the_internal_subset_does_not_satisfy_a_named_dtd() {
    let dir = TestDir::with(&[
        ("a.dtd", "<!ELEMENT a ANY><!ATTLIST a z CDATA #REQUIRED>"),
        ("default.xml", "<!DOCTYPE a [<!ATTLIST a z CDATA '1'>]><a/>"),
        ("written.xml", "<!DOCTYPE a [<!ATTLIST a z CDATA '1'>]><a z='1'/>"),
    ]);
    dir.run("a.dtd default.xml").expect(1, &["\"z\""]);
    dir.run("a.dtd written.xml").expect_silence();
}

#[test]
fn a_fixed_entity_that_is_not_declared_gets_the_same_error_as_any_other() {
    let dir = dir();
    for keyword in ["ENTITY", "ENTITIES"] {
        let [fixed, implied] = ["#FIXED 'x'", "#IMPLIED"].map(|default| {
            dir.write(
                "a.xml",
                format!("<!DOCTYPE a [<!ELEMENT a ANY><!ATTLIST a r {keyword} {default}>]>\n<a r='x'/>"),
            );
            dir.run("--doctype a.xml")
        });
        assert_eq!(fixed.stdout, implied.stdout);
        fixed.expect(1, &["that the DTD declares"]);
    }
}
