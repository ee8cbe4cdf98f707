//! What a document may pull in, and what it is told about DTDs.

use crate::support::{ANYTHING, Run, TestDir};

/// A document whose content is the external entity with this system identifier.
fn referring_to(system_id: &str) -> String {
    format!("<!DOCTYPE a [<!ENTITY e SYSTEM '{system_id}'>]><a>&e;</a>")
}

/// A directory `work` for documents, with files both inside and outside it.
fn workspace() -> TestDir {
    TestDir::with(&[
        ("work/any.rnc", ANYTHING),
        ("work/near.txt", "x"),
        ("private/secret.txt", "x"),
        ("docs/own.txt", "x"),
    ])
}

fn run_in_work(workspace: &TestDir, arguments: &str) -> Run {
    Run::of(workspace.command(arguments.split(' ')).current_dir(workspace.path("work")))
}

#[test]
fn the_working_directory_and_the_documents_own_are_open() {
    let workspace = workspace();
    for target in ["own.txt", "../work/near.txt"] {
        workspace.write("docs/d.xml", referring_to(target));
        run_in_work(&workspace, "any.rnc ../docs/d.xml").expect_silence();
        run_in_work(&workspace, "--no-external any.rnc ../docs/d.xml").expect(2, &["--no-external"]);
    }
}

#[test]
fn other_directories_need_a_flag_or_a_shared_repository() {
    let workspace = workspace();
    workspace.write("docs/d.xml", referring_to("../private/secret.txt"));
    workspace.write("docs/missing.xml", referring_to("../private/missing.txt"));
    workspace.write("docs/i.xml", "<a xmlns:i='http://www.w3.org/2001/XInclude'><i:include parse='text' href='../private/secret.txt'><i:fallback/></i:include></a>");
    for document in ["d.xml", "missing.xml", "i.xml"] {
        run_in_work(&workspace, &format!("--xinclude any.rnc ../docs/{document}")).expect(2, &["--allow-path"]);
    }
    let private = dunce::canonicalize(workspace.path("private")).unwrap();
    run_in_work(&workspace, "any.rnc ../docs/d.xml").expect(2, &[&format!("--allow-path {}", private.display())]);
    run_in_work(&workspace, "--allow-path ../private any.rnc ../docs/d.xml").expect_silence();
    workspace.write(".git/HEAD", "");
    run_in_work(&workspace, "any.rnc ../docs/d.xml").expect_silence();
}

#[cfg(unix)]
#[test]
fn links_are_resolved_and_only_regular_files_are_read() {
    let workspace = workspace();
    std::os::unix::fs::symlink("../private/secret.txt", workspace.path("work/link.txt")).unwrap();
    workspace.write("work/d.xml", referring_to("link.txt"));
    run_in_work(&workspace, "any.rnc d.xml").expect(2, &["--allow-path"]);
    assert!(std::process::Command::new("mkfifo").arg(workspace.path("work/pipe")).status().unwrap().success());
    workspace.write("work/d.xml", referring_to("pipe"));
    run_in_work(&workspace, "any.rnc d.xml").expect(2, &["not a regular file"]);
}

#[test]
fn a_schema_may_include_any_local_file() {
    let workspace = workspace();
    workspace.write("private/s.rnc", ANYTHING);
    workspace.write("work/s.rnc", "include '../private/s.rnc'");
    run_in_work(&workspace, "--no-external s.rnc").expect_silence();
}

#[test]
fn a_catalog_opens_what_it_leads_to_and_no_more() {
    let workspace = workspace();
    workspace.write("dtds/main.dtd", "<!ENTITY % module SYSTEM '../base/module.ent'>%module;");
    workspace.write("base/module.ent", "<!ENTITY e 'x'>");
    workspace.write("catalog.xml", "<catalog xmlns='urn:oasis:names:tc:entity:xmlns:xml:catalog'><rewriteSystem systemIdStartString='urn:d:' rewritePrefix='dtds/'/></catalog>");
    workspace.write("work/d.xml", "<!DOCTYPE a SYSTEM 'urn:d:main.dtd'><a>&e;</a>");
    run_in_work(&workspace, "-C ../catalog.xml any.rnc d.xml").expect_silence();
    let variable = format!("missing.xml {}", url::Url::from_file_path(workspace.path("catalog.xml")).unwrap());
    Run::of(
        workspace.command(["any.rnc", "d.xml"]).current_dir(workspace.path("work")).env("XML_CATALOG_FILES", variable),
    )
    .expect(0, &["missing.xml:1:1: warning"]);
    for escape in ["urn:d:../private/secret.txt", "urn:d:%2e%2e%2fprivate/secret.txt"] {
        workspace.write("work/d.xml", referring_to(escape));
        run_in_work(&workspace, "-C ../catalog.xml any.rnc d.xml").expect(2, &["--allow-path"]);
    }
}

#[test]
fn a_cached_dtd_does_not_lend_one_documents_rights_to_another() {
    let workspace = workspace();
    workspace.write("work/a.dtd", "<!ENTITY % p SYSTEM '../private/p.ent'>%p;");
    workspace.write("private/p.ent", "<!ENTITY e 'x'>");
    for dir in ["private", "docs"] {
        workspace.write(format!("{dir}/d.xml"), "<!DOCTYPE a SYSTEM '../work/a.dtd'><a>&e;</a>");
    }
    let run = run_in_work(&workspace, "-j1 --format json any.rnc ../private/d.xml ../docs/d.xml ../private/d.xml");
    assert_eq!(run.field("code"), ["dtd-skipped", "unread-entity"]);
    assert_eq!(run.field("file")[1], "../docs/d.xml");
}

#[test]
fn a_cached_dtd_follows_each_documents_own_declarations() {
    let dir = TestDir::with(&[
        ("s.rnc", "element a { attribute b { 'own' } }"),
        ("a.dtd", "<!ENTITY % p '&#38;e;'><!ENTITY e 'other'><!ENTITY f '%p;'><!ATTLIST a b CDATA '&f;'>"),
        ("1.xml", "<!DOCTYPE a SYSTEM 'a.dtd' [<!ENTITY e 'own'>]><a/>"),
        ("2.xml", "<!DOCTYPE a SYSTEM 'a.dtd'><a/>"),
        ("3.xml", "<!DOCTYPE a SYSTEM 'a.dtd' [<!ENTITY % p 'own'>]><a/>"),
    ]);
    assert_eq!(dir.run("-j1 --format json s.rnc 1.xml 2.xml 3.xml 1.xml 2.xml").field("file"), ["2.xml", "2.xml"]);
}

#[test]
fn a_skipped_dtd_gets_one_warning_in_a_run() {
    let document = "<!DOCTYPE a SYSTEM 'missing.dtd'><a/>";
    let dir = TestDir::with(&[("any.rnc", ANYTHING), ("1.xml", document), ("sub/2.xml", document)]);
    let run = dir.run("any.rnc 1.xml sub/2.xml");
    assert_eq!(run.expect(0, &["1.xml:1:21: warning:"]).stdout.lines().count(), 1);
}

#[test]
fn a_cached_dtd_does_not_report_one_documents_errors_in_another() {
    let dir = TestDir::with(&[("s.rnc", "element a { empty }"), ("a.dtd", "%p;")]);
    for declaration in ["<!ELEMENT a (b,,c)>", "<!ENTITY e '<b/>'>"] {
        let document = format!("<!DOCTYPE a SYSTEM 'a.dtd' [<!ENTITY % p \"{declaration}\">]><a>&e;</a>");
        dir.write("1.xml", &document);
        dir.write("2.xml", &document);
        assert_eq!(dir.run("-j1 --format json s.rnc 1.xml 2.xml").field("file"), ["1.xml", "2.xml"]);
    }
}

#[test]
fn a_document_cannot_borrow_the_rights_of_a_dtd_from_a_catalog() {
    let workspace = workspace();
    workspace.write("dtds/main.dtd", "<!ENTITY % hook ''><!ENTITY % both '%hook;'>%both;%hook;");
    workspace.write("catalog.xml", "<catalog xmlns='urn:oasis:names:tc:entity:xmlns:xml:catalog'><system systemId='urn:d' uri='dtds/main.dtd'/></catalog>");
    workspace.write(
        "work/d.xml",
        "<!DOCTYPE a SYSTEM 'urn:d' [<!ENTITY % hook \"<!ENTITY e SYSTEM '../private/secret.txt'>\">]><a>&e;</a>",
    );
    run_in_work(&workspace, "-C ../catalog.xml any.rnc d.xml").expect(2, &["--allow-path"]);
}

#[test]
fn only_a_catalog_on_the_command_line_has_to_load() {
    let catalog = |entries| format!("<catalog xmlns='urn:oasis:names:tc:entity:xmlns:xml:catalog'>{entries}</catalog>");
    let dir = TestDir::with(&[
        ("any.rnc", ANYTHING),
        (
            "root.xml",
            &catalog(
                "<delegatePublic publicIdStartString='-' catalog='sgml.cat'/><nextCatalog catalog='half.xml'/><nextCatalog catalog='good.xml'/>",
            ),
        ),
        ("half.xml", &catalog("<uri name='urn:s' uri='missing.rnc'/><uri/>")),
        ("good.xml", &catalog("<uri name='urn:s' uri='any.rnc'/>")),
        ("sgml.cat", "PUBLIC '-//X//EN' 'x.dtd'"),
    ]);
    assert_eq!(dir.run("--format json -C root.xml urn:s").expect(0, &[]).field("code"), ["catalog-skipped"; 2]);
    Run::of(dir.command(["urn:s"]).env("XML_CATALOG_FILES", "sgml.cat good.xml")).expect(0, &["sgml.cat:1:1: warning"]);
    dir.run("-C half.xml -C good.xml urn:s").expect(2, &["half.xml:1:"]);
}
