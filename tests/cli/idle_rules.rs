//! The hints about Schematron rules that do nothing.

use crate::support::TestDir;

fn rules(contexts: &[&str]) -> String {
    let rule = |context| format!("\n<rule context='{context}'><assert test='true()'/></rule>");
    let rules: String = contexts.iter().map(rule).collect();
    format!(
        "<schema xmlns='http://purl.oclc.org/dsdl/schematron'><ns prefix='p' uri='urn:old'/><pattern>{rules}</pattern></schema>"
    )
}

#[test]
fn a_namespace_that_keeps_every_rule_from_firing_is_pointed_out() {
    let dir = TestDir::with(&[
        ("r.sch", &rules(&["order/@id"])),
        ("old.sch", &rules(&["p:order"])),
        ("a.xml", "<order xmlns='urn:new' id=''/>"),
        ("b.xml", "<order xmlns='urn:newer' id=''/>"),
        ("plain.xml", "<order id=''/>"),
        ("no-id.xml", "<order/>"),
        ("other.xml", "<letter xmlns='urn:new'/>"),
    ]);
    let run = dir.run("--deny-warnings -j1 r.sch b.xml other.xml a.xml");
    run.expect(0, &["no rule of r.sch fired", "in a.xml it is in the namespace \"urn:new\"", "write p:order"]);
    assert_eq!((&*run.stdout, run.stderr.lines().count()), ("", 1));
    assert_eq!(dir.run("--deny-warnings -j3 r.sch b.xml other.xml a.xml"), run);
    dir.run("old.sch plain.xml").expect(0, &["in the namespace \"urn:old\", but in plain.xml it is in no namespace"]);
    for arguments in ["r.sch a.xml plain.xml", "r.sch other.xml no-id.xml", "-q r.sch a.xml"] {
        dir.run(arguments).expect_silence();
    }
}

#[test]
fn a_shadowed_rule_is_pointed_out_when_the_rules_are_checked_alone() {
    let dir = TestDir::with(&[("r.sch", &rules(&["a[@x]", "a", "b", "c/a | b[1]", "c"])), ("d.xml", "<a/>")]);
    let run = dir.run("--deny-warnings r.sch");
    run.expect(0, &["r.sch:5:16: warning: this rule never fires", "r.sch:4:16)"]);
    assert_eq!((&*run.stdout, run.stderr.lines().count()), ("", 1));
    dir.run("r.sch d.xml").expect_silence();
    dir.run("-q r.sch").expect_silence();
}
