//! The hooks of `.pre-commit-hooks.yaml`, called as pre-commit calls them.

use std::process::Command;

use yaml_rust2::YamlLoader;

use crate::support::{Run, TestDir};

const ARGS: &str = "--xinclude -C catalog.xml --rules rules.sch main.rng";
const PLAIN: &str = "rng-validate";
const PROJECT: &str = "rng-validate-project";

fn git(dir: &TestDir, arguments: &str) {
    let mut command = Command::new("git");
    command.args(["-c", "user.name=test", "-c", "user.email=test@example.invalid", "-c", "commit.gpgsign=false"]);
    // These are set if the tests themselves run in a hook.
    command.env_remove("GIT_DIR").env_remove("GIT_INDEX_FILE");
    Run::of(command.args(arguments.split(' ')).current_dir(dir.path(""))).expect(0, &[]);
}

fn repository() -> TestDir {
    let config = format!(
        "exclude: ^docs/old\nrepos:\n- hooks:\n  - id: {PLAIN}\n    args: [{}]\n    files: ^docs/|\\.rng$\n  - id: {PROJECT}",
        ARGS.replace(' ', ", ")
    );
    let including = "<a><include xmlns='http://www.w3.org/2001/XInclude' href='../part.txt' parse='text'/></a>";
    let dir = TestDir::with(&[
        (".pre-commit-config.yaml", &config),
        (
            "rng-validate.toml",
            "[[check]]\nfiles = 'docs'\nschema = 'main.rng'\nrules = 'rules.sch'\ncatalog = 'catalog.xml'\nxinclude = true",
        ),
        ("main.rng", "<externalRef xmlns='http://relaxng.org/ns/structure/1.0' href='urn:a'/>"),
        (
            "catalog.xml",
            "<catalog xmlns='urn:oasis:names:tc:entity:xmlns:xml:catalog'><uri name='urn:a' uri='a.rnc'/></catalog>",
        ),
        ("a.rnc", "element a { text }"),
        (
            "rules.sch",
            "<schema xmlns='http://purl.oclc.org/dsdl/schematron'><pattern><rule context='a[. = 1]'>\
             <assert test=\"document('codes.xml')/*\">no codes</assert></rule></pattern></schema>",
        ),
        ("codes.xml", "<codes/>"),
        ("part.txt", "1"),
        ("a.dtd", "<!ENTITY % more SYSTEM 'more.ent'> %more;"),
        ("more.ent", "<!ENTITY e 'x'>"),
        ("docs/1.xml", including),
        ("docs/2.xml", "<!DOCTYPE a SYSTEM '../a.dtd'><a>&e;</a>"),
        ("docs/3.xml", "<!DOCTYPE a SYSTEM '../a.dtd'><a>&e;</a>"),
        ("docs/old.xml", "<"),
        ("pom.xml", "<project/>"),
        ("-notes.txt", ""),
    ]);
    git(&dir, "init");
    git(&dir, "add .");
    git(&dir, "commit --no-verify -m first");
    dir.write("docs/untracked.xml", "<");
    dir
}

fn run_hook(dir: &TestDir, id: &str, arguments: &str) -> Run {
    let hooks = YamlLoader::load_from_str(include_str!("../../.pre-commit-hooks.yaml")).unwrap().remove(0);
    let hook = hooks.into_iter().find(|hook| hook["id"].as_str() == Some(id)).unwrap();
    assert_eq!(hook["always_run"].as_bool(), Some(true));
    let entry = hook["entry"].as_str().unwrap().split(' ').skip(1);
    let mut command = dir.command(["-v"].into_iter().chain(entry).chain(arguments.split_whitespace()));
    Run::of(command.env_remove("GIT_DIR").env_remove("GIT_INDEX_FILE").env_remove("PRE_COMMIT_FROM_REF"))
}

/// The documents that `--verbose` reported as valid.
fn checked(run: &Run) -> Vec<&str> {
    run.stderr.lines().filter_map(|line| line.strip_suffix(": valid")).collect()
}

#[test]
fn a_change_checks_exactly_the_documents_that_depend_on_it() {
    const ALL: &[&str] = &["docs/1.xml", "docs/2.xml", "docs/3.xml"];
    for (changed, expected) in [
        ("main.rng", ALL),
        ("a.rnc", ALL),
        ("rules.sch", ALL),
        ("catalog.xml", ALL),
        (".pre-commit-config.yaml", ALL),
        ("part.txt", &["docs/1.xml"]),
        ("codes.xml", &["docs/1.xml"]),
        ("more.ent", &["docs/2.xml", "docs/3.xml"]),
        ("docs/3.xml", &["docs/3.xml"]),
        ("-notes.txt", &[]),
    ] {
        let dir = repository();
        dir.write(changed, dir.read(changed) + "\n");
        git(&dir, "add -u");
        assert_eq!(checked(run_hook(&dir, PROJECT, changed).expect(0, &[])), expected, "{changed}");
        let passed = if matches!(changed, "main.rng" | "docs/3.xml") { changed } else { "" };
        assert_eq!(checked(run_hook(&dir, PLAIN, &format!("{ARGS} {passed}")).expect(0, &[])), expected, "{changed}");
    }
}

#[test]
fn a_new_configuration_file_and_a_deleted_file_are_changes() {
    let dir = repository();
    assert_eq!(checked(&run_hook(&dir, PROJECT, "rng-validate.toml")).len(), 3);
    git(&dir, "rm part.txt");
    run_hook(&dir, PROJECT, "").expect(2, &["docs/1.xml:1:"]);
    run_hook(&dir, PLAIN, ARGS).expect(2, &["docs/1.xml:1:"]);
}

#[test]
fn a_schema_that_documents_name_is_a_dependency_and_not_a_document() {
    let schema =
        |name| format!("<element xmlns='http://relaxng.org/ns/structure/1.0' name='{name}'><empty/></element>");
    let dir = TestDir::with(&[("s.rng", &schema("a")), ("-d.xml", "<?xml-model href='s.rng'?><a/>")]);
    git(&dir, "init");
    git(&dir, "add .");
    assert_eq!(checked(run_hook(&dir, PLAIN, "--xml-model -d.xml s.rng").expect(0, &[])), ["./-d.xml"]);
    git(&dir, "commit --no-verify -m first");
    run_hook(&dir, PLAIN, "--xml-model").expect(0, &["No document"]);
    dir.write("s.rng", schema("b"));
    run_hook(&dir, PLAIN, "--xml-model s.rng").expect(1, &["-d.xml: invalid"]);
}
