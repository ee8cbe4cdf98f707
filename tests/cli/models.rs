//! `--xml-model`.

use crate::support::{Run, TestDir};

fn check(instructions: &str, root: &str) -> Run {
    let dir = TestDir::with(&[
        ("s/named.rnc", "element a { text }"),
        ("s/compact.txt", "element * { 'x' }"),
        ("s/plain.xml", "<element name='a' xmlns='http://relaxng.org/ns/structure/1.0'><empty/></element>"),
        ("s/broken.rnc", "element a { missing }"),
        (
            "c.xml",
            "<catalog xmlns='urn:oasis:names:tc:entity:xmlns:xml:catalog'><uri name='urn:s' uri='s/named.rnc'/></catalog>",
        ),
    ]);
    let prolog: String = instructions.split('|').map(|data| format!("<?xml-model {data}?>")).collect();
    dir.write("s/d.xml", prolog + root);
    dir.run("--format json -C c.xml --xml-model s/d.xml s/d.xml")
}

const RELAX_NG: &str = "schematypens='http://relaxng.org/ns/structure/1.0'";

#[test]
fn every_schema_that_a_document_names_applies() {
    let both = "href='named.rnc'|href='compact.txt' type='application/relax-ng-compact-syntax'";
    check(both, "<a>x</a>").expect_silence();
    check(both, "<a>y</a>").expect(1, &["invalid-value"]);
    check(both, "<b>x</b>").expect(1, &["unknown-element"]);
    check(&format!("href='plain.xml' type='application/xml' {RELAX_NG}"), "<a>x</a>").expect(1, &["unexpected-text"]);
    check("href='named.rnc' type='text/plain'", "<b/>").expect(1, &["unknown-element"]);
    check(&format!("href='urn:s' {RELAX_NG}"), "<a/>").expect_silence();
}

#[test]
fn other_languages_are_skipped_but_one_schema_is_needed() {
    let schematron = "href='missing.rng' schematypens='http://purl.oclc.org/dsdl/schematron'|href='missing.xsd'";
    check(&format!("{schematron}|href='named.rnc'"), "<a/>").expect(0, &["were not run"]);
    check(schematron, "<a/>").expect(2, &["names no RELAX NG schema"]);
    check("href=named.rnc|href='named.rnc'", "<a/>").expect(2, &["no-schema"]);
    check("href='missing.rnc'|href='named.rnc'", "<a/>").expect(2, &["unreadable"]);
}

#[test]
fn a_schemas_errors_are_reported_once() {
    assert_eq!(
        check("href='broken.rnc'", "<a/>").expect(2, &[]).field("code"),
        ["undefined-reference", "no-schema", "no-schema"]
    );
}

#[test]
fn the_access_rules_apply_to_the_schema_and_its_includes() {
    let dir = TestDir::with(&[("private/s.rnc", "element a { empty }"), ("work/s.rnc", "external '../private/s.rnc'")]);
    for href in ["s.rnc", "../private/s.rnc"] {
        dir.write("work/d.xml", format!("<?xml-model href='{href}'?><a/>"));
        let run =
            |flags: &[&str]| Run::of(dir.command(["--xml-model", "d.xml"]).args(flags).current_dir(dir.path("work")));
        run(&[]).expect(2, &["--allow-path"]);
        run(&["--allow-path", "../private"]).expect_silence();
    }
}

#[cfg(target_os = "linux")]
#[test]
fn schemas_whose_names_print_alike_are_kept_apart() {
    use std::os::unix::ffi::OsStrExt;
    let dir = TestDir::new();
    let documents = [(b"\xFE", "a"), (b"\xFF", "b")].map(|(bytes, root)| {
        let directory = std::path::Path::new(std::ffi::OsStr::from_bytes(bytes));
        dir.write(directory.join("s.rnc"), format!("element {root} {{ empty }}"));
        dir.write(directory.join("d.xml"), "<?xml-model href='s.rnc'?><a/>");
        directory.join("d.xml")
    });
    Run::of(dir.command(["-j1", "--xml-model"]).args(documents)).expect(1, &["expected \"b\""]);
}

#[test]
fn a_dead_catalog_entry_and_a_windows_path_are_named_as_such() {
    let dir = TestDir::with(&[
        (
            "c.xml",
            "<catalog xmlns='urn:oasis:names:tc:entity:xmlns:xml:catalog'><uri name='urn:s.rng' uri='no.rng'/></catalog>",
        ),
        ("mapped.xml", "<?xml-model href='urn:s.rng'?><a/>"),
        ("drive.xml", r"<?xml-model href='C:\s.rng'?><a/>"),
    ]);
    dir.run("-C c.xml --xml-model mapped.xml").expect(2, &["\"no.rng\"", "the catalog c.xml maps \"urn:s.rng\""]);
    if !cfg!(windows) {
        dir.run("--xml-model drive.xml").expect(2, &["a Windows path"]);
    }
}
