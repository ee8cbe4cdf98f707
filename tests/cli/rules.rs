//! Schematron: the ways in, positions, access and limits. What rules mean is tested in `spec-tests/`.

use crate::support::{ANYTHING, Run, TestDir};

const SCH: &str = "http://purl.oclc.org/dsdl/schematron";

/// A Schematron schema with this content.
fn rules(content: &str) -> String {
    format!(
        "<schema xmlns='{SCH}' xmlns:xsl='http://www.w3.org/1999/XSL/Transform' xmlns:f='f' queryBinding='xslt3'>{content}</schema>"
    )
}

/// A pattern with one rule and one assertion.
fn asserting(context: &str, test: &str) -> String {
    format!("<pattern><rule context='{context}'><assert test=\"{test}\">broken</assert></rule></pattern>")
}

#[test]
fn findings_have_correct_positions_and_are_merged_with_the_grammars_errors() {
    let document = "<!DOCTYPE a [<!ENTITY e '<b n=\"e\"/>'>]>\n<a>\n <b n='x'/>\n <c/>\n &e;<include xmlns='http://www.w3.org/2001/XInclude' href='i.xml'/>\n <c/></a>";
    let dir = TestDir::with(&[
        ("s.rnc", "element a { element b { attribute n { text } }* }"),
        ("r.sch", &rules(&asserting("@n", ". castable as xs:integer"))),
        ("d.xml", document),
        ("i.xml", "\n<b n='y'/>"),
    ]);
    let report = |flags: &str| dir.run(&format!("{flags} --xinclude --rules r.sch s.rnc d.xml"));
    let places: Vec<_> = report("").stdout.lines().map(|line| line.split(' ').next().unwrap().to_owned()).collect();
    assert_eq!(places, ["d.xml:3:5:", "d.xml:4:3:", "d.xml:1:29:", "i.xml:2:4:", "d.xml:6:3:"]);
    assert_eq!(report("--format json").field("path"), ["/a/b[1]", "/a/c[1]", "/a/b[2]", "/a/b[3]", "/a/c[2]"]);
    assert_eq!(
        report("--format json --max-errors 2").field("code"),
        ["failed-assert", "unknown-element", "too-many-errors"]
    );
    report("--format rich")
        .expect(1, &["error[failed-assert]: broken", ". castable as xs:integer", "this must be true"]);
    report("--format github").expect(1, &["file=i.xml,line=2,col=4"]);
    report("--format sarif").expect(1, &[r#""uri":"i.xml"},"region":{"startLine":2,"startColumn":4"#]);
}

#[test]
fn an_error_in_an_expression_has_its_position_inside_the_attribute() {
    let dir = TestDir::with(&[("r.sch", &rules(&format!("\n{}", asserting("a", "1 &lt; 2 and cuont(b)"))))]);
    dir.run("r.sch").expect(2, &["r.sch:2:55:", "did you mean \"count\"?"]);
}

#[test]
fn a_document_can_name_its_rules() {
    let phases = "<phase id='none'/>";
    let dir = TestDir::with(&[("any.rnc", ANYTHING), ("r.sch", &rules(&(phases.to_owned() + &asserting("a", "b"))))]);
    let check = |flags: &str, more: &str| {
        dir.write("d.xml", format!("<?xml-model href='any.rnc'?><?xml-model href='r.sch' {more}?><a/>"));
        dir.run(&format!("--xml-model {flags} d.xml d.xml"))
    };
    check("--schematron", &format!("schematypens='{SCH}'")).expect(1, &["broken"]);
    check("--schematron", "phase='none'").expect_silence();
    check("--schematron", "phase='other'").expect(2, &["no phase"]);
    assert_eq!(check("", "").expect(0, &[]).stderr.matches("--schematron").count(), 1);
    check("", "schematypens='http://relaxng.org/ns/structure/1.0'").expect(2, &["but is Schematron"]);
    dir.run("--rules any.rnc any.rnc").expect(2, &["has none"]);
}

#[test]
fn what_rules_read_goes_through_the_access_rules_and_into_the_depfile() {
    let workspace = TestDir::with(&[("secret.xml", "<s/>"), ("rules/codes.xml", "<s/>"), ("work/any.rnc", ANYTHING)]);
    let check = |test: &str, arguments: &str| {
        let text = rules(&asserting("a", test));
        for name in ["rules/r.sch", "work/r.sch"] {
            workspace.write(name, &text);
        }
        workspace.write("work/d.xml", "<?xml-model href='r.sch'?><a far='../secret.xml' near='codes.xml'/>");
        Run::of(workspace.command(arguments.split(' ')).current_dir(workspace.path("work")))
    };
    let by_user = "--depfile out.d ../rules/r.sch d.xml";
    let by_document = "--schematron --xml-model d.xml";
    check("doc('../secret.xml') and doc(@near) and not(doc-available('absent.xml'))", by_user).expect_silence();
    assert!(["secret.xml", "codes.xml", "absent.xml)"].iter().all(|name| workspace.read("work/out.d").contains(name)));
    check("not(doc-available(@far))", by_user).expect(2, &["--allow-path"]);
    check("doc('../secret.xml')", by_document).expect(2, &["--allow-path"]);
    check("doc(concat('http://127.0.0.1:9/', @near))", by_user).expect(2, &["--network"]);
    workspace.write("work/r.sch", rules("<include href='../rules/r.sch'/>"));
    Run::of(workspace.command(by_document.split(' ')).current_dir(workspace.path("work"))).expect(2, &["--allow-path"]);
}

#[test]
fn the_warnings_of_a_file_that_rules_read_are_reported() {
    let doctype = "<!DOCTYPE c SYSTEM 'http://127.0.0.1:9/c.dtd'>";
    let dir = TestDir::with(&[
        ("r.sch", &rules(&asserting("a", "doc('c.xml') and doc('./c.xml#x')"))),
        ("broken.sch", &rules(&asserting("a", "not(doc-available('broken.xml'))"))),
        ("c.xml", &format!("{doctype}<c/>")),
        ("broken.xml", &format!("{doctype}<c>")),
        ("one.xml", "<a/>"),
        ("two.xml", "<a/>"),
        ("other.xml", "<b/>"),
    ]);
    let check = |flags: &str| dir.run(&format!("--nonet {flags} one.xml other.xml two.xml"));
    let report = check("-j1 r.sch");
    assert_eq!(report.expect(0, &["c.xml:1:"]).stdout.matches("warning").count(), 1, "{report:?}");
    assert_eq!(check("-j3 r.sch"), report);
    check("--deny-warnings r.sch").expect(1, &["c.dtd"]);
    check("--deny-warnings broken.sch").expect(1, &["broken.xml:1:"]);
}

#[test]
fn runaway_rules_meet_a_limit() {
    let functions = "<xsl:function name='f:deep'><xsl:param name='n'/><xsl:sequence select='$n = 0 or f:deep($n - 1)'/></xsl:function>\
        <xsl:function name='f:twice'><xsl:param name='s'/><xsl:sequence select='f:twice($s || $s)'/></xsl:function>\
        <xsl:function name='f:square'><xsl:param name='n'/><xsl:sequence select='f:square($n * $n)'/></xsl:function>\
        <xsl:function name='f:hoard'><xsl:param name='n'/><xsl:sequence select='f:hoard(0 to 4000000 + count($n) idiv 9999999)'/></xsl:function>";
    let check = |flags: &str, test: &str| {
        TestDir::with(&[("r.sch", &rules(&(functions.to_owned() + &asserting("a", test)))), ("d.xml", "<a/>")])
            .run(&format!("{flags} r.sch d.xml"))
    };
    for (test, phrase) in [
        ("f:deep(20000)", "calls are nested"),
        ("count(1 to 1000000000000)", "a sequence is longer"),
        ("f:twice('x')", "a string is longer"),
        ("f:square(3)", "a number is longer"),
        ("f:hoard(1)", "values in use"),
        ("every $i in 1 to 1000000 satisfies exists(reverse($i to 1000000))", "steps"),
    ] {
        check("", test).expect(2, &[phrase, "--huge"]);
    }
    check("--huge", "f:deep(20000)").expect_silence();
}
