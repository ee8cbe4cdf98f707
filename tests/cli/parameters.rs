//! `--param`, in the command line and in a configuration file.

use crate::support::TestDir;

const RULES: &str = r#"<schema xmlns="http://purl.oclc.org/dsdl/schematron" queryBinding="xslt2"
        xmlns:xsl="http://www.w3.org/1999/XSL/Transform">
    <let name="limit" value="10"/>
    <xsl:param name="strict" as="xs:boolean" select="false()"/>
    <xsl:variable name="double" select="$limit * 2"/>
    <pattern><rule context="n"><report test="true()" role="info">
        <value-of select="$limit, $double, if ($strict) then 'strict' else 'lax'"/>.
    </report></rule></pattern></schema>"#;

fn dir() -> TestDir {
    TestDir::with(&[("r.sch", RULES), ("d.xml", "<?xml-model href='r.sch'?><n/>")])
}

#[test]
fn a_value_is_untyped_text_and_the_last_one_wins() {
    dir().run("r.sch d.xml").expect(0, &["10 20 lax."]);
    dir().run("--param limit=1 --param limit=03 --param strict=1 r.sch d.xml").expect(0, &["03 6 strict."]);
    dir().run("--param strict=false --param limit=4 --xml-model --schematron d.xml").expect(0, &["4 8 lax."]);
    dir().run("--param limit=1+1 r.sch d.xml").expect(2, &["[evaluation-failed]"]);
}

#[test]
fn an_unknown_name_is_a_usage_error() {
    for (arguments, phrase) in [
        ("--param limti=1 r.sch", "did you mean \"limit\"?"),
        ("--param double=1 r.sch", "the parameters are \"limit\" and \"strict\""),
        ("--param limit r.sch", "an equals sign"),
    ] {
        assert_eq!(dir().run(&format!("{arguments} d.xml")).expect(2, &[phrase]).stdout, "");
    }
    dir().run("--param limti=1 --xml-model --schematron d.xml").expect(2, &["did you mean \"limit\"?"]);
}

#[test]
fn each_check_has_its_own_table_and_the_command_line_wins() {
    let dir = dir();
    let check = |table: &str| format!("[[check]]\nfiles = 'd.xml'\nschema = 'r.sch'\nparam = {table}\n");
    dir.write("rng-validate.toml", check("{ limit = '1' }") + &check("{ limit = 2, strict = true }"));
    dir.run("").expect(0, &["1 2 lax.", "2 4 strict."]);
    dir.run("--param limit=5").expect(0, &["5 10 lax.", "5 10 strict."]);
    dir.write("rng-validate.toml", check("{ limti = '1' }"));
    dir.run("").expect(2, &["rng-validate.toml:4:11: error:", "did you mean"]);
    dir.write("rng-validate.toml", check("'limit=1'"));
    dir.run("").expect(2, &["expected a table"]);
}

#[test]
fn a_bad_parameter_or_data_file_cannot_turn_a_rule_off() {
    let run = |declaration: &str, arguments: &str| {
        let rules = format!(
            "<schema xmlns='http://purl.oclc.org/dsdl/schematron' queryBinding='xslt3' \
             xmlns:xsl='http://www.w3.org/1999/XSL/Transform'>{declaration}\
             <pattern><rule context='n[$on]'><report test='true()'>fired</report></rule></pattern></schema>"
        );
        let dir = TestDir::with(&[("r.sch", &rules), ("d.xml", "<n/>"), ("bad.json", "[true,]")]);
        dir.run(&format!("{arguments} r.sch d.xml"))
    };
    let switch = "<xsl:param name='on' as='xs:boolean' required='yes'/>";
    run(switch, "--param on=true").expect(1, &["fired"]);
    run(switch, "--param on=True").expect(2, &["\"on\" must be", "\"True\""]);
    run(switch, "").expect(2, &["pass --param on=VALUE"]);
    run("<let name='on' value=\"json-doc('bad.json')?1\"/>", "").expect(2, &["invalid JSON"]);
}
