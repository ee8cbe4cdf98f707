//! How reports show the `id`, `role`, `flag` and `see` of a Schematron assertion.

use serde_json::{Value, json};

use crate::support::{Run, TestDir};

const RULES: &str = "<schema xmlns='http://purl.oclc.org/dsdl/schematron'><pattern><rule context='order'>
    <assert id='O:1' role='header' flag='fatal' see='https://example.com/o 1' test='@date'>No date.</assert>
    <report id='O-2' flag='warning' see='notes.html' test='@old'>Old.</report>
    <assert test='item'>No item.</assert>
</rule></pattern></schema>";

fn report(format: &str) -> Run {
    TestDir::with(&[("r.sch", RULES), ("d.xml", "<order old=''/>")])
        .run(&format!("--format {format} r.sch d.xml d.xml"))
}

#[test]
fn a_line_ends_with_the_id_or_else_the_code() {
    report("line").expect(1, &["error: No date. [O:1]\n", "warning: Old. [O-2]\n", "No item. [failed-assert]\n"]);
}

#[test]
fn json_has_each_attribute_or_null() {
    let run = report("json");
    assert_eq!(run.field("id")[..3], ["O:1", "O-2", "null"]);
    assert_eq!(run.field("role")[..3], ["header", "null", "null"]);
    assert_eq!(run.field("flag")[..3], ["fatal", "warning", "null"]);
    assert_eq!(run.field("see")[..3], ["https://example.com/o 1", "notes.html", "null"]);
}

#[test]
fn rich_and_github_show_the_attributes() {
    report("rich").expect(1, &["    id: O:1\n  role: header\n  flag: fatal\n   see: https://example.com/o 1\n"]);
    report("github")
        .expect(1, &["title=O%3A1::No date. (role: header) (flag: fatal) (see: https:", "=failed-assert::"]);
}

#[test]
fn in_sarif_each_id_is_a_rule() {
    let log: Value = serde_json::from_str(&report("sarif").stdout).unwrap();
    let result = &log["runs"][0]["results"][1];
    assert_eq!(result["ruleId"], "O-2");
    assert_eq!(result["properties"], json!({ "code": "successful-report", "flag": "warning", "see": "notes.html" }));
    let rules = log["runs"][0]["tool"]["driver"]["rules"].as_array().unwrap();
    let described: Vec<_> = rules.iter().map(|rule| (rule["id"].as_str().unwrap(), rule["helpUri"].as_str())).collect();
    assert_eq!(described, [("O:1", Some("https://example.com/o%201")), ("failed-assert", None), ("O-2", None)]);
}
