//! `--warn` and `--ignore`. Above all, what they override must not hide another error.

use crate::support::{ANYTHING, TestDir};

const GRAMMAR: &str = "element doc {
    attribute name { text }?,
    element title { attribute id { xsd:ID }?, attribute to { xsd:IDREF }?, text },
    element size { attribute unit { 'cm' }, xsd:int }?,
    element sizes { attribute kind { text }?, element size { xsd:int }* }?,
    element note { xsd:string }?
}";

const RULES: &str = "<schema xmlns='http://purl.oclc.org/dsdl/schematron' queryBinding='xslt2'>
    <phase id='none'/>
    <pattern><rule context='item'>
        <assert id='has-name' test='@name'>No name.</assert>
        <assert id='is-positive' test='not(@n) or xs:integer(@n) gt 0'>Not positive.</assert>
        <report id='is-old' role='warning' test='@old'>Old.</report>
    </rule></pattern></schema>";

fn with_rules(document: &str) -> TestDir {
    TestDir::with(&[("r.sch", RULES), ("any.rnc", ANYTHING), ("s.rnc", GRAMMAR), ("d.xml", document)])
}

#[test]
fn an_overridden_grammar_error_hides_no_other() {
    let cases: &[(&str, &str, &[&str])] = &[
        ("unknown-element", "<title/><extra a='1'>text<more/></extra>", &[]),
        ("unknown-element", "<titel/>", &["incomplete-element"]),
        ("unknown-element", "<extra/>", &["incomplete-element"]),
        ("unknown-element", "<title/><extra><size unit='cm'>big</size></extra>", &["invalid-value"]),
        ("unknown-element", "<title/><size unit='cm'>1<extra/></size><note><extra/></note>", &[]),
        ("unknown-element", "<title/><size unit='cm'><extra/>1</size>", &[]),
        ("unknown-element", "<title/><size unit='cm'>big<extra/></size>", &["invalid-value"]),
        ("unknown-element", "<title/><size unit='cm'><extra/>big</size>", &["invalid-value"]),
        ("unknown-element", "<title/><size unit='cm'><extra/></size>", &["incomplete-element"]),
        ("unknown-element", "<title to='x'/><extra a='x'/>", &["dangling-idref"]),
        ("misplaced-element", "<title/><note/><sizes/>", &[]),
        ("misplaced-element", "<title/><title bad=''/>", &["unexpected-attribute"]),
        ("misplaced-element", "<doc><title/></doc>", &["incomplete-element"]),
        ("early-element", "<note/><title/>", &[]),
        ("early-element", "<size unit='cm'>big</size>", &["invalid-value"]),
        ("unexpected-text", "text<title/>more", &[]),
        ("unexpected-text", "text", &["incomplete-element"]),
        ("unexpected-attribute", "<title/><size unti='cm'>1</size>", &["missing-attribute"]),
        ("unexpected-attribute", "<title/><size kind='a'/>", &["missing-attribute", "invalid-value"]),
        ("unexpected-attribute", "<title to='x' other='x'/>", &["dangling-idref"]),
        ("missing-attribute", "<title/><size/>", &["invalid-value"]),
        ("invalid-value", "<title/><size unit='m'>big</size><title/>", &["misplaced-element"]),
    ];
    for &(code, content, remaining) in cases {
        let dir = TestDir::with(&[("s.rnc", GRAMMAR), ("d.xml", &format!("<doc>{content}</doc>"))]);
        let exit = i32::from(!remaining.is_empty());
        let ignored = dir.run(&format!("--format json --ignore {code} s.rnc d.xml"));
        assert_eq!(ignored.field("code"), remaining, "{content}");
        ignored.expect(exit, &[]);
        dir.run(&format!("--warn {code} s.rnc d.xml")).expect(exit, &[": warning: ", &format!("[{code}]")]);
        dir.run(&format!("-q --warn {code} s.rnc d.xml")).expect(exit, &[]);
    }
}

#[test]
fn overridden_errors_do_not_count_towards_the_maximum() {
    let dir = with_rules(&format!("<doc><title/>{}<item name='a' n='0'/><title/></doc>", "<item/>".repeat(150)));
    for (arguments, name, remaining) in
        [("r.sch", "has-name", "[is-positive]"), ("s.rnc", "unknown-element", "[misplaced-element]")]
    {
        for option in ["--warn", "--ignore"] {
            let run = dir.run(&format!("--max-errors 1 {option} {name} {arguments} d.xml"));
            let warnings = run.expect(1, &[remaining]).stdout.matches("warning").count();
            assert_eq!(warnings >= 150, option == "--warn", "{run:?}");
            dir.run(&format!("-q {option} {name} {arguments} d.xml")).expect(1, &[]);
        }
    }
}

#[test]
fn an_id_wins_over_a_code_and_warnings_can_be_denied_or_dropped() {
    let dir = with_rules("<item n='0' old=''/>");
    let run = dir.run("--format json --ignore failed-assert --warn has-name --ignore is-old r.sch d.xml");
    assert_eq!(run.expect(0, &["warning"]).field("id"), ["has-name"]);
    dir.run("--deny-warnings --ignore is-old --warn failed-assert r.sch d.xml").expect(1, &[]);
    dir.run("--deny-warnings --ignore is-old --ignore failed-assert r.sch d.xml").expect_silence();
    dir.run("-p none --ignore is-old r.sch d.xml").expect_silence();
}

#[test]
fn what_cannot_be_checked_is_never_overridden() {
    let dir = with_rules("<doc><title/><item name='a' n='many'/></doc>");
    dir.run("--ignore is-positive r.sch d.xml").expect(2, &["[evaluation-failed]"]);
    dir.run("--rules r.sch s.rnc d.xml").expect(1, &[]);
    dir.run("--warn unknown-element --rules r.sch s.rnc d.xml").expect(2, &["[evaluation-failed]"]);
    dir.write("d.xml", "<doc><item></doc>");
    dir.run("--ignore unknown-element s.rnc d.xml").expect(1, &["[mismatched-tag]"]);
}

#[test]
fn a_name_that_cannot_apply_is_a_usage_error() {
    let dir = with_rules("<?xml-model href='r.sch'?><item name=''/>");
    for (arguments, phrase) in [
        ("--warn has-nmae r.sch", "did you mean \"has-name\"?"),
        ("--ignore invalid-valeu any.rnc", "did you mean \"invalid-value\"?"),
        ("--ignore xml-syntax any.rnc", "not well-formed"),
        ("--warn unreadable any.rnc", "could not be checked"),
        ("--warn has-nmae --xml-model --schematron", "did you mean \"has-name\"?"),
    ] {
        assert_eq!(dir.run(&format!("{arguments} d.xml")).expect(2, &[phrase]).stdout, "");
    }
    dir.run("--warn has-name --xml-model --schematron d.xml").expect_silence();
}

#[test]
fn a_check_has_its_own_names_and_the_command_line_wins() {
    let dir = with_rules("<item/>");
    dir.write("e.xml", "<e/>");
    let configure = |keys: &str| {
        let other = "[[check]]\nfiles = 'e.xml'\nschema = 'any.rnc'";
        dir.write("rng-validate.toml", format!("[[check]]\nfiles = 'd.xml'\nschema = 'r.sch'\n{keys}\n{other}"));
    };
    configure("warn = ['has-name']");
    dir.run("").expect(0, &["warning: No name."]);
    dir.run("--ignore has-name").expect_silence();
    dir.run("--ignore has-name --config rng-validate.toml e.xml").expect(0, &["warning: --ignore"]);
    configure("ignore = 'has-nmae'");
    dir.run("").expect(2, &["rng-validate.toml:4:10: error:", "did you mean \"has-name\"?"]);
    configure("ignore = 'has-name'\nexpect = 'invalid'");
    dir.run("").expect(1, &["[unexpectedly-valid]"]);
}

#[test]
fn the_report_is_the_same_with_any_number_of_threads() {
    let record = |index: usize| match index % 500 {
        7 => "<extra/>\n".to_owned(),
        9 => "<r to='none'>1</r>\n".to_owned(),
        _ if index == 5900 => "<r>x<extra/></r>\n".to_owned(),
        _ => format!("<r>{index}</r>\n"),
    };
    let dir = TestDir::with(&[
        ("s.rnc", "element a { element r { attribute to { xsd:IDREF }?, xsd:int }* }"),
        ("d.xml", &format!("<a>{}</a>", (0..6000).map(record).collect::<String>())),
    ]);
    let report = |threads: &str| {
        let arguments =
            [threads, "--max-errors=1", "--warn=unknown-element", "--ignore=dangling-idref", "s.rnc", "d.xml"];
        crate::support::Run::of(dir.command(arguments).env("RNG_VALIDATE_BLOCK_BYTES", "1024"))
    };
    let alone = report("-j1");
    assert_eq!(alone.expect(1, &["[invalid-value]"]).stdout.lines().count(), 14);
    assert_eq!(report("-j3"), alone);
}

#[test]
fn an_error_in_a_given_dtd_stays_an_error() {
    let dir = TestDir::with(&[("s.dtd", "<!ELEMENT a EMPTY><!ATTLIST a b (x) 'y'>"), ("d.xml", "<a/>")]);
    dir.run("--ignore invalid-dtd s.dtd d.xml").expect(2, &["error: ", "[invalid-dtd]"]);
}
