//! Examples of using Schematron alone: compile a schema, run it on a tree, and look at the findings.

use std::io::Cursor;

use super::documents::parse_tree;
use super::{CompileOptions, DocumentLoader, Finding, RuleSet, RunOptions, TreeCache, compile, run};
use crate::diagnostic::{BoxedDiagnostic, Code, Overrides, Severity};
use crate::resource::{Fetcher, Requester, Resolver, Resource};
use crate::schema::{self, Syntax};
use crate::xml::DtdCache;
use crate::xpath::AttributeSpan;

const MAX_ERRORS: usize = 3;

fn resource_of(text: &str, resolver: &Resolver) -> Resource {
    Resource { bytes: Box::new(Cursor::new(text.to_owned())), ..resolver.open_standard_input() }
}

/// Compiles a standalone schema whose `schema` element has this content.
fn try_compile(content: &str, options: &CompileOptions) -> Result<RuleSet, Vec<BoxedDiagnostic>> {
    let text = format!("<schema xmlns='http://purl.oclc.org/dsdl/schematron' queryBinding='xslt2'>{content}</schema>");
    let resolver = Resolver::for_tests();
    let fetcher = Fetcher::new(&resolver, Requester::User);
    let dtds = DtdCache::default();
    // The schema loader parses the file and collects its Schematron, whether standalone or embedded in RELAX NG.
    let loaded = schema::compile(resource_of(&text, &resolver), Syntax::Xml, true, &fetcher, &dtds);
    assert!(loaded.embedded.is_standalone && loaded.diagnostics.is_empty());
    let (rule_set, diagnostics) = compile(&loaded.embedded, options, &fetcher, &dtds);
    rule_set.ok_or(diagnostics)
}

/// Compiles a schema as `try_compile` does, parses `document` into a tree, and runs the rules on it.
fn validate_with(options: &CompileOptions, content: &str, document: &str) -> Vec<Finding> {
    let Ok(rule_set) = try_compile(content, options) else { panic!("the schema has errors") };
    let resolver = Resolver::for_tests();
    let fetcher = Fetcher::new(&resolver, Requester::document(None));
    let dtds = DtdCache::default();
    let parsed = parse_tree(resource_of(document, &resolver), AttributeSpan::Name, &fetcher, &dtds);
    let Ok(tree) = parsed.tree else { panic!("the document is not well-formed") };
    let loader = DocumentLoader { fetcher: &fetcher, dtds: &dtds, trees: &TreeCache::default() };
    let options = RunOptions { max_errors: MAX_ERRORS, overrides: &Overrides::default(), with_paths: true };
    let (findings, _) = run(&[&rule_set], &tree, loader, options);
    findings
}

fn validate(content: &str, document: &str) -> Vec<Finding> {
    validate_with(&CompileOptions::default(), content, document)
}

fn messages(findings: &[Finding]) -> Vec<&str> {
    findings.iter().map(|finding| finding.diagnostic.message.as_str()).collect()
}

#[test]
fn a_failed_assert_has_a_message_a_position_and_a_path() {
    let schema = "
        <pattern>
          <rule context='item'>
            <assert test='@price > 0'>The price of <value-of select='@name'/> must be positive.</assert>
          </rule>
        </pattern>";
    assert!(validate(schema, "<order><item name='tea' price='3'/></order>").is_empty());

    let findings = validate(schema, "<order>\n<item name='tea' price='3'/>\n<item name='jam' price='0'/>\n</order>");
    assert_eq!(messages(&findings), ["The price of jam must be positive."]);
    let diagnostic = &findings[0].diagnostic;
    assert_eq!(diagnostic.code, Code::FailedAssert);
    assert_eq!(diagnostic.location.start.line, 3);
    assert_eq!(diagnostic.path.as_deref(), Some("/order/item[2]"));
}

#[test]
fn a_role_makes_a_successful_report_a_warning() {
    let schema = "<pattern><rule context='item'><report test='@old' role='warning'>Obsolete.</report></rule></pattern>";
    let findings = validate(schema, "<order><item/><item old=''/></order>");
    assert_eq!(messages(&findings), ["Obsolete."]);
    assert_eq!(findings[0].diagnostic.code, Code::SuccessfulReport);
    assert!(findings[0].diagnostic.severity() == Severity::Warning);
}

#[test]
fn in_each_pattern_only_the_first_matching_rule_fires() {
    let schema = "
        <pattern>
          <rule context='b'><report test='true()'>first rule on <name/></report></rule>
          <rule context='*'><report test='true()'>second rule on <name/></report></rule>
        </pattern>
        <pattern>
          <rule context='b'><report test='true()'>other pattern on <name/></report></rule>
        </pattern>";
    let findings = validate(schema, "<a><b/></a>");
    assert_eq!(messages(&findings), ["second rule on a", "first rule on b", "other pattern on b"]);
}

#[test]
fn a_phase_selects_the_active_patterns() {
    let schema = "
        <phase id='draft'><active pattern='titles'/></phase>
        <pattern id='titles'><rule context='book'><assert test='title'>No title.</assert></rule></pattern>
        <pattern id='authors'><rule context='book'><assert test='author'>No author.</assert></rule></pattern>";
    assert_eq!(messages(&validate(schema, "<book/>")), ["No title.", "No author."]);

    let draft = CompileOptions { phase: Some("draft".to_owned()), ..CompileOptions::default() };
    assert_eq!(messages(&validate_with(&draft, schema, "<book/>")), ["No title."]);
}

#[test]
fn an_abstract_pattern_is_instantiated_with_its_parameters() {
    let schema = "
        <pattern id='required' abstract='true'>
          <rule context='$parent'><assert test='$child'><name/> is incomplete.</assert></rule>
        </pattern>
        <pattern is-a='required'><param name='parent' value='table'/><param name='child' value='row'/></pattern>";
    let findings = validate(schema, "<page><table><row/></table><table/></page>");
    assert_eq!(messages(&findings), ["table is incomplete."]);
}

#[test]
fn diagnostics_are_appended_on_request() {
    let schema = "
        <pattern><rule context='book'><assert test='title' diagnostics='fix'>No title.</assert></rule></pattern>
        <diagnostics><diagnostic id='fix'>Add one to <name/>.</diagnostic></diagnostics>";
    assert_eq!(messages(&validate(schema, "<book/>")), ["No title."]);

    let options = CompileOptions { with_diagnostics: true, ..CompileOptions::default() };
    assert_eq!(messages(&validate_with(&options, schema, "<book/>")), ["No title. Add one to book."]);
}

#[test]
fn findings_stop_one_after_the_maximum() {
    let schema = "<pattern><rule context='item'><assert test='@id'>No id.</assert></rule></pattern>";
    let document = format!("<order>{}</order>", "<item/>".repeat(10));
    assert_eq!(validate(schema, &document).len(), MAX_ERRORS + 1);
}

#[test]
fn a_dynamic_error_is_reported_once_and_evaluation_continues() {
    let schema = "<pattern><rule context='n'><assert test='xs:integer(.) lt 10'>Too large.</assert></rule></pattern>";
    let findings = validate(schema, "<list><n>one</n><n>two</n><n>30</n></list>");
    let codes: Vec<_> = findings.iter().map(|finding| finding.diagnostic.code).collect();
    assert_eq!(codes, [Code::EvaluationFailed, Code::FailedAssert]);
    assert!(messages(&findings)[0].ends_with("also cannot be evaluated on 1 more node"));
}

#[test]
fn compiling_reports_every_error_in_the_schema() {
    let schema = "<pattern><rule/><rule context='a'><assert/></rule></pattern>";
    let Err(errors) = try_compile(schema, &CompileOptions::default()) else { panic!("the schema was accepted") };
    let messages: Vec<_> = errors.iter().map(|error| error.message.as_str()).collect();
    assert_eq!(messages, [r#""rule" needs the attribute "context""#, r#""assert" needs the attribute "test""#]);
}
