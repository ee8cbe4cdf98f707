//! `--format svrl`.

use crate::support::{Run, TestDir};

const RULES: &str = r#"<schema xmlns="http://purl.oclc.org/dsdl/schematron" queryBinding="xslt2" schemaVersion="1.2"
        xmlns:xsl="http://www.w3.org/1999/XSL/Transform" defaultPhase="all">
    <title>Orders</title>
    <ns prefix="o" uri="urn:orders"/>
    <phase id="all"><active pattern="items"/><active pattern="idle"/></phase>
    <pattern id="items">
        <title>Items &amp; prices</title>
        <rule context="@price" flag="money">
            <assert id="1:price" flag="fatal" test=". > 0" see="prices.html" diagnostics="en de none"
                properties="amount item attribute">The price is not &lt;positive>.</assert>
        </rule>
        <rule id="item" context="o:item"><report role="warning" test="@old">Old.</report></rule>
    </pattern>
    <pattern id="idle"><rule context="o:absent"/></pattern>
    <pattern id="inactive"/>
    <diagnostics>
        <diagnostic id="en" xml:lang="en">It is <value-of select="."/>.</diagnostic>
        <diagnostic id="de" xml:lang="de">Er ist <value-of select="."/>.</diagnostic>
    </diagnostics>
    <properties>
        <property id="amount" role="number" scheme="EUR"><value-of select="."/></property>
        <property id="item"><xsl:copy-of select=".."/></property>
        <property id="attribute"><xsl:copy-of select="."/></property>
    </properties>
</schema>"#;

fn dir() -> TestDir {
    TestDir::with(&[
        ("r.sch", RULES),
        ("s.rnc", "element * { element * { attribute price { text } }* }"),
        ("d.xml", "<order xmlns='urn:orders'><item price='0'/><item price='1' old=''/></order>"),
    ])
}

/// The values of an expression on a report, which must be well-formed.
fn query(report: &Run, expression: &str) -> String {
    evaluate(&report.stdout, expression)
}

fn evaluate(document: &str, expression: &str) -> String {
    let rules = format!(
        r#"<schema xmlns="http://purl.oclc.org/dsdl/schematron" queryBinding="xslt2"><pattern><rule context="/">
        <report test="true()">=<value-of select="{}"/></report></rule></pattern></schema>"#,
        expression.replace('"', "&quot;")
    );
    let run = TestDir::with(&[("q.sch", &rules), ("d.xml", document)]).run("--format json q.sch d.xml");
    assert_eq!(run.field("code"), ["successful-report"], "{run:?}");
    run.field("message")[0][1..].to_owned()
}

#[test]
fn it_lists_patterns_rules_findings_diagnostics_and_properties() {
    insta::assert_snapshot!(dir().run("--format svrl --rules r.sch s.rnc d.xml").expect(1, &[]).stdout);
}

#[test]
fn options_select_the_diagnostics_and_the_findings() {
    let run = |options: &str| dir().run(&format!("--format svrl {options} r.sch d.xml"));
    assert_eq!(query(&run("--lang de"), "//@diagnostic"), "de");
    assert_eq!(query(run("--warn 1:price").expect(0, &[]), "//*:failed-assert/(@role, @flag)"), "warning warning");
    assert_eq!(query(run("--ignore 1:price").expect(0, &[]), "count(//*:failed-assert)"), "0");
    run("-d").expect(2, &["no diagnostic has the id"]);
}

#[test]
fn each_location_selects_its_node() {
    let document =
        r#"<?p?><a xmlns:n="urn:it's" n:x="" y=""><b/>one<n:b/><!--c--><b xmlns="u"/><b>two</b>three<?p?><?q?></a>"#;
    let rules = r#"<schema xmlns="http://purl.oclc.org/dsdl/schematron" queryBinding="xslt3"><pattern>
        <rule context="/ | node() | @*"><report test="true()"><value-of select="path()"/></report></rule></pattern></schema>"#;
    let report = TestDir::with(&[("r.sch", rules), ("d.xml", document)]).run("--format svrl r.sch d.xml");
    assert_eq!(query(&report, "count(//@location)"), "15");
    let locations = query(&report, "string-join(//@location, ', ')");
    assert_eq!(evaluate(document, &format!("({locations}) ! path()")), query(&report, "//*:text"));
}

#[test]
fn every_failure_is_a_failed_assert() {
    let dir = dir();
    dir.write("bad.rnc", "element");
    dir.write("bad.xml", "<a>\u{1}");
    dir.write("many.xml", format!("<a>{}</a>", "<b/>".repeat(150)));
    dir.write("text.xml", "<a price='free'/>");
    dir.write("old.xml", "<item xmlns='urn:orders' old=''/>");
    dir.write("model.xml", "<?xml-model href='r.sch'?><a/>");
    dir.write("bad.toml", "[check]");
    for (arguments, exit, ids) in [
        ("s.rnc text.xml --ignore unexpected-attribute", 0, "0"),
        ("bad.rnc d.xml", 2, "1 compact-syntax"),
        ("r.sch bad.xml", 1, "1 illegal-character"),
        ("r.sch absent\u{1}.xml", 2, "1 unreadable"),
        ("r.sch text.xml", 2, "1 evaluation-failed"),
        ("--max-errors 1 s.rnc many.xml", 1, "150 missing-attribute"),
        ("--deny-warnings r.sch old.xml", 1, "1 deny-warnings"),
        ("--config bad.toml", 2, "1 bad-config"),
        ("--xml-model --schematron --param none=1 model.xml", 2, "1 not-checked"),
    ] {
        let run = dir.run(&format!("--format svrl {arguments}"));
        let found = query(run.expect(exit, &[]), "count(//*:failed-assert), distinct-values(//*:failed-assert/@id)");
        assert_eq!(found, ids, "{arguments}");
        assert_eq!(query(&run, "exists(/*/*:active-pattern)"), "true");
    }
}

#[test]
fn a_subordinate_document_is_named() {
    let rules = r#"<schema xmlns="http://purl.oclc.org/dsdl/schematron"><pattern documents="'part.xml'">
        <rule context="b"><assert test="c"/></rule></pattern></schema>"#;
    let run =
        TestDir::with(&[("r.sch", rules), ("d.xml", "<a/>"), ("part.xml", "<b/>")]).run("--format svrl r.sch d.xml");
    assert_eq!(query(&run, "(//@documents, //@document) ! ends-with(., '/part.xml')"), "true true");
}

#[test]
fn it_needs_exactly_one_document() {
    for arguments in ["r.sch", "r.sch d.xml d.xml"] {
        assert_eq!(dir().run(&format!("--format svrl {arguments}")).expect(2, &["exactly one document"]).stdout, "");
    }
}
