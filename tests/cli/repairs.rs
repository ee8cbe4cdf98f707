//! One mistake of structure is one error, which names the edit that mends it.

use crate::support::TestDir;

const PLAY: &str = "
    start = element play { title, cast?, part+ }
    title = element title { text }
    cast = element roles { attribute of { text }?, element role { attribute name { text } }+ }
    part = element part { title, (speech | table | para)*, part* }
    speech = element speech { element speaker { text }?, para+ }
    table = element table { element body { attribute columns { xsd:int }, element row { text }+ } }
    para = element para { (text | element em { text })* }";

fn lines(schema: &str, document: &str) -> Vec<String> {
    let run = TestDir::with(&[("s.rnc", schema), ("d.xml", document)]).run("s.rnc d.xml");
    run.expect(1, &[]).stdout.lines().map(str::to_owned).collect()
}

#[track_caller]
fn assert_errors(found: &[String], phrases: &[&str]) {
    assert!(
        found.len() == phrases.len() && found.iter().zip(phrases).all(|(line, phrase)| line.contains(phrase)),
        "{found:#?}"
    );
}

/// The errors in a `part` with this content.
fn in_part(content: &str) -> Vec<String> {
    lines(PLAY, &format!("<play><title/><part>{content}</part></play>"))
}

#[test]
fn each_kind_of_edit_is_named() {
    for (content, edit) in [
        ("<title/>One <em>and</em>\ntwo<para/>", "wrap this in \"para\", as far as line 2"),
        ("<title/><table><row/><row/><row/></table>", "wrap this in \"body\" (with \"columns\")"),
        ("<title/><speech>\n<para/><para/>\n<speaker/></speech>", "\"speaker\" must come before \"para\" (line 2)"),
        ("<para/>\n<title/>", "\"title\" must come before \"para\" (line 1), but is on line 2"),
        ("<title/><speech><speech>Me</speech><para/></speech>", "replace it with \"para\" or \"speaker\""),
        ("<title/>\n<part><title/></part><para/><para/>", "\"para\" must come before \"part\" (line 2)"),
        ("<title/><para><em>a<em> b</para>", "write </em>"),
        ("<title/><group><para/><para/></group>", "remove its tags"),
        ("<title/><para>One<para/></para>", "move its parent's end tag"),
        ("<title/><part>Text</part>", "did you mean \"para\" in place of \"part\"?"),
    ] {
        assert_errors(&in_part(content), &[edit]);
    }
    let cast = "<play><title/><role of='x'><role name='a'/><role name='b'/></role><part><title/></part></play>";
    assert_errors(&lines(PLAY, cast), &["did you mean \"roles\"?"]);
}

#[test]
fn errors_after_a_repair_are_still_found_however_far_it_reaches() {
    let rows = "<row/>".repeat(5000);
    assert_errors(
        &in_part(&format!("<title/><table>{rows}<row x=''/></table><what/>")),
        &["wrap this in", "\"x\"", "\"what\""],
    );
    assert_errors(
        &in_part("<title/><em/><what/>"),
        &["wrap this in \"para\"", "expected \"para\", \"part\", \"speech\", \"table\" or the end"],
    );
    assert_errors(&in_part("<title/><para><role/></para>"), &["not allowed in \"para\"; expected", "\"name\""]);
    assert_errors(&in_part("<para y=''/><title z=''/>"), &["must come before", "\"y\"", "\"z\""]);
}

#[test]
fn a_renamed_parent_is_validated_to_its_end() {
    let schema = "element doc { element list { element item { text }* }*,
        element dlist { element term { attribute n { xsd:int }? }+, element note { empty } }?,
        element term { attribute n { text } }? }";
    let terms = "<term/>".repeat(700);
    let renamed = "did you mean \"dlist\" in place of \"list\"?";
    for (rest, errors) in [
        ("<note/>", &[renamed][..]),
        ("<what/><term/>words<note/>", &[renamed, "\"what\"", "text \"words\""]),
        ("<term n='x'/><note/>", &[renamed, "attribute \"n\""]),
        ("<item/><note/>", &[renamed, "\"item\" is not allowed in \"list\" (read as \"dlist\")"]),
        ("", &[renamed, "still needs the element \"note\""]),
    ] {
        assert_errors(&lines(schema, &format!("<doc><list>{terms}{rest}</list></doc>")), errors);
    }
}

#[test]
fn children_after_a_moved_end_tag_are_validated_in_their_new_place() {
    let schema = "element doc { element head { element x { attribute n { text } }? }, element p { empty }+,
        element x { attribute n { xsd:int } } }";
    assert_errors(
        &lines(schema, "<doc><head><p/><p/><x n='one'/></head></doc>"),
        &["move its parent's end tag", "attribute \"n\""],
    );
}

#[test]
fn a_misnamed_element_is_validated_under_the_name_that_was_meant() {
    let misspelt = "did you mean \"speech\"?";
    for (content, errors) in [
        ("<speach><para/></speach>", &[misspelt][..]),
        ("<speach><para/><what/><para/>words</speach>", &[misspelt, "\"what\"", "text \"words\""]),
        ("<speach x=''><para/></speach>", &[misspelt, "\"x\""]),
        ("<speach><speaker/></speach>", &[misspelt, "still needs the element \"para\""]),
        ("<n:speech xmlns:n='urn:n'><para/><what/></n:speech>", &["namespace", "\"what\""]),
        // Nothing confirms the guess, or the content has the same mistake.
        ("<speach/>", &[misspelt]),
        ("<speach>Some <em>words</em></speach>", &[misspelt]),
        ("<speech xmlns='urn:n'><para/><para/></speech>", &["namespace"]),
    ] {
        assert_errors(&in_part(&format!("<title/>{content}")), errors);
    }
    assert_errors(&lines("element count { xsd:int }", "<cuont>x</cuont>"), &["did you mean", "invalid value"]);
    let schema = "element a { element first { empty }, element b { empty }, element first { empty } }";
    assert_errors(&lines(schema, "<a><frist/></a>"), &["did you mean \"first\"?", "is incomplete"]);
}

#[test]
fn a_wrapper_that_the_document_uses_comes_first() {
    let schema = "element a { element b | c | d | e | long { text }* }";
    assert_errors(&lines(schema, "<a>one<long>two</long></a>"), &["wrap this in \"long\""]);
    assert_errors(&lines(schema, "<a>one</a>"), &["wrap this in \"b\", \"c\" or \"d\""]);
}

#[test]
fn no_edit_hides_a_mistake_in_a_wildcard() {
    let schema = |notes: &str| {
        format!(
            "namespace m = 'urn:m' namespace local = ''
            start = element doc {{ element notes {{ {notes} }}? & element note {{ element b {{ c? }}* }}* }}
            c = element c {{ empty }}
            any = element * {{ (attribute * {{ text }} | text | any)* }}"
        )
    };
    let listed = "; expected \"note\", \"notes\" or the end tag";
    let in_note = "; expected \"b\" or the end tag";
    let foreign = "<m:x xmlns:m='urn:m'/>";
    for (notes, content, errors) in [
        ("any*", "<what/><note/><else/>", &[listed, listed][..]),
        ("any*", "<c/>", &[listed]),
        ("any*", "<c><c/></c>", &[listed, "not allowed in \"c\""]),
        ("any*", "<note><what/><else/></note>", &[in_note, in_note]),
        ("(text | any)*", "words", &[listed]),
        ("element local:* { empty }*", "<what/>", &[listed]),
        ("element * - local:* { empty }*", foreign, &[listed]),
        ("element h { empty }, any*", "<h/><what/>", &[listed, listed]),
        // These wrappers ask for what they are given.
        ("element h { empty }, any*", "<h/>", &["wrap this in \"notes\""]),
        ("element m:* { empty }", foreign, &["wrap this in \"notes\""]),
        ("(text | element * - local:* { empty })*", "words", &["wrap this in \"notes\""]),
    ] {
        assert_errors(&lines(&schema(notes), &format!("<doc>{content}</doc>")), errors);
    }
    let open_parent = "element doc { element note { element b { empty }* }, element * { empty }* }";
    assert_errors(&lines(open_parent, "<doc><note><what/><else/></note></doc>"), &[in_note, in_note]);
}

#[test]
fn a_missing_end_tag_is_one_error_wherever_it_is_noticed() {
    let paras = "    <para/>\n".repeat(20_000);
    let whole = format!(
        "<play>\n  <title/>\n  <part>\n    <title/>\n    <para>One</para>\n{paras}    <part>\n      <title/>\n    </part>\n    <part>\n      <title/>\n    </part>\n  </part>\n</play>"
    );
    for (broken, start, next) in
        [(whole.replacen("</para>", "", 1), 5, 6), (whole.replacen("    </part>", "", 1), 20_006, 20_009)]
    {
        let found = lines(PLAY, &broken);
        assert_errors(&found, &[&format!("belongs before this: d.xml:{next}:")]);
        assert!(found[0].starts_with(&format!("d.xml:{start}:")), "{found:?}");
    }
    // Without indentation the schema tells, and errors that it did not cause stay.
    let found = in_part("<title a=''/><para>One <em/><speech b=''><para/></speech><para/>");
    assert_errors(&found, &["\"a\"", "\"b\"", "belongs before this: d.xml:1:50"]);
    assert_errors(&in_part("<title/><para><em></para></em>"), &["does not match"]);
}

#[test]
fn what_ruled_something_out_is_pointed_to() {
    let schema = "element disk {
        (attribute type { 'file' }, element source { attribute file { text } }, element size { empty }?)
        | (attribute type { 'block' }, attribute bus { text }?, element source { attribute dev { text }? }, element zone { empty }?) }";
    for (document, cause) in [
        ("<disk type='file'><source file='' dev=''/></disk>", "ruled out by type=\"file\": d.xml:1:7"),
        ("<disk type='file'><source file=''/><zone/></disk>", "ruled out by type=\"file\": d.xml:1:7"),
        ("<disk bus='' type='file'><source file=''/></disk>", "\"bus\" is not allowed"),
        ("<disk type='file' bus=''><source file=''/></disk>", "\"bus\" is not allowed"),
        ("<disk type='file' bus=''><source dev=''/></disk>", "invalid value for attribute \"type\""),
        ("<disk type='block'><source/><zone/><zone/></disk>", "none may follow this one: d.xml:1:30"),
    ] {
        assert_errors(&lines(schema, document), &[cause]);
    }
}

#[test]
fn a_missing_inclusion_is_one_error_and_the_check_goes_on() {
    let include = "<include xmlns='http://www.w3.org/2001/XInclude' href='none.xml'/>";
    let dir =
        TestDir::with(&[("s.rnc", PLAY), ("d.xml", &format!("<play>{include}<part><title x=''/></part></play>"))]);
    let run = dir.run("--xinclude --format json s.rnc d.xml");
    assert_eq!(run.expect(2, &[]).field("code"), ["unreadable", "unexpected-attribute"]);
}
