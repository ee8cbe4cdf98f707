//! XInclude: what needs large files, threads or the words of a report. Verdicts are in `spec-tests/xml/xinclude.txt`.

use crate::support::{ANYTHING, Run, TestDir};

const NAMESPACE: &str = "xmlns:i='http://www.w3.org/2001/XInclude'";

/// Validates a document that must get one `b`, from this pointer or from the fallback.
fn point(href: &str, pointer: &str, fallback: &str) -> Run {
    let document = format!("<a {NAMESPACE}><i:include href='{href}' xpointer=\"{pointer}\">{fallback}</i:include></a>");
    let files =
        [("s.rnc", "element a { element b { empty } }"), ("p.xml", "<r xml:id='r'><c/><b/></r>"), ("d.xml", &document)];
    TestDir::with(&files).run("--xinclude s.rnc d.xml")
}

#[test]
fn spellings_of_libxml2_work_with_a_warning() {
    for (pointer, help) in [
        ("r/2", "element(r/2)"),
        ("/1/2", "element(/1/2)"),
        ("xpointer(/r/b))", "closing bracket"),
        ("xmlns(p=u) element(/1/9) element(r/2) ) )", "closing bracket"),
        ("xpointer(/r/b)/*)", "remove this text"),
    ] {
        for fallback in ["", "<i:fallback><unused/></i:fallback>"] {
            point("p.xml", pointer, fallback).expect(0, &["warning", help]);
        }
    }
    point("p.xml", "xpointer(/none)) element(r/2)", "").expect(1, &["stray", "closing bracket"]);
    point("p.xml", "r/9", "").expect(2, &["matches nothing"]);
    point("p.xml", "r)", "").expect(1, &["not an XPointer"]);
}

#[test]
fn an_unsupported_pointer_never_falls_back_silently() {
    let fallback = "<i:fallback><b/></i:fallback>";
    for pointer in [
        "xpointer(/r/c/range-to(/r/b))",
        "xpointer(string-range (/r, 'x'))",
        "xpointer(/none) other(x) xpointer(here()/..)",
        "xpointer(start-point(/r)))",
    ] {
        point("p.xml", pointer, fallback).expect(2, &["not supported"]);
        point("missing.xml", pointer, fallback).expect_silence();
    }
    point("p.xml", "element(/0) other(x)", fallback).expect(0, &["warning", "other()", "fallback is used"]);
    point("p.xml", "xpointer(range(/r)) element(r/2)", "").expect(0, &["warning", "range()", "later part"]);
    point("p.xml", "xpointer(/r/namespace::xml)", fallback).expect(1, &["a namespace node cannot be included"]);
    // These are incorrect, not unsupported.
    point("p.xml", "xpointer(/r[. = 'range()']/)", fallback).expect_silence();
    point("p.xml", "xpointer(/range/[1])", fallback).expect_silence();
}

#[test]
fn worker_threads_leave_inclusions_to_the_parser() {
    // The schema accepts the `include` element itself, but not what it includes.
    let schema = "element a { element * - wrong { attribute href { text }? }* }";
    let filler = "<b/>\n".repeat(2000);
    for year in [2001, 2003] {
        let namespace = format!("http://www.w3.org/{year}/XInclude");
        let document = format!("<a xmlns:i='{namespace}'>{filler}<i:include href='w.xml'/>{filler}</a>");
        let dir = TestDir::with(&[("s.rnc", schema), ("d.xml", &document), ("w.xml", "<wrong/>")]);
        for jobs in ["-j1", "-j3"] {
            let mut command = dir.command([jobs, "--xinclude", "s.rnc", "d.xml"]);
            Run::of(command.env("RNG_VALIDATE_BLOCK_BYTES", "200")).expect(1, &["w.xml:1:2"]);
        }
    }
}

/// The limit on expansion counts the bytes that are read again, so it fails a run that reads a file for each pointer.
#[test]
fn pointers_that_alternate_between_files_do_not_read_them_each_time() {
    let dir = TestDir::with(&[("s.rnc", ANYTHING)]);
    // Together these exceed the memory for files that were loaded once.
    let library = format!("<r><b xml:id='b'/>{}</r>", "<e/>".repeat(75_000));
    for file in 0..8 {
        dir.write(format!("{file}.xml"), &library);
    }
    let pointers = ["b", "element(/1/2)", "xpointer(/r/*[1])"];
    let inclusions: String = (0..400)
        .map(|index| format!("<i:include href='{}.xml' xpointer='{}'/>", index % 8, pointers[index % 3]))
        .collect();
    dir.write("d.xml", format!("<a {NAMESPACE}>{inclusions}</a>"));
    dir.run("--xinclude s.rnc d.xml").expect_silence();
}

/// Validates a pointer into a file with this content, once small enough to be kept and once so large that it is streamed.
fn point_into_library(content: &str, pointer: &str, schema: &str) -> [Run; 2] {
    [0, 1 << 20].map(|padding| {
        let library = format!("<l {NAMESPACE}>{content}<!--{}--></l>", " ".repeat(padding));
        let document = format!("<a {NAMESPACE}><i:include href='library.xml' xpointer=\"{pointer}\"/></a>");
        let dir = TestDir::with(&[("s.rnc", schema), ("library.xml", &library), ("d.xml", &document)]);
        dir.write("real.xml", "<real xml:id='x'><child/></real>");
        dir.run("--xinclude s.rnc d.xml")
    })
}

const REAL: &str = "element a { element real { attribute xml:id { text }, element child { empty } } }";

#[test]
fn an_id_is_looked_up_after_the_inclusions_of_its_file() {
    for content in [
        "<i:include href='real.xml'><i:fallback><unused xml:id='x'/></i:fallback></i:include>",
        "<i:include href='real.xml'><ignored xml:id='x'/></i:include>",
        "<i:include href='d.xml' parse='text' xml:id='x'/><i:include href='real.xml'/>",
        "<i:include href='real.xml'/><later xml:id='x'/>",
        "<i:include href='none.xml'><i:fallback><real xml:id='x'><child/></real></i:fallback></i:include>",
    ] {
        for pointer in ["x", "element(x)", "xpointer(id('x'))"] {
            for run in point_into_library(content, pointer, REAL) {
                run.expect_silence();
            }
        }
    }
    let only_in_fallback = "<i:include href='real.xml'><i:fallback><unused xml:id='y'/></i:fallback></i:include>";
    for run in point_into_library(only_in_fallback, "y", REAL) {
        run.expect(2, &["matches nothing"]);
    }
}

#[test]
fn a_failed_inclusion_in_the_file_pointed_into_is_reported_once() {
    for content in [
        "<real xml:id='x'><i:include href='none.xml'/></real>",
        "<i:include href='none.xml'/><i:include href='real.xml'/>",
    ] {
        for run in point_into_library(content, "element(none) element(x)", REAL) {
            run.expect(2, &["none.xml"]);
        }
        for run in point_into_library(content, "x", REAL) {
            assert_eq!(run.expect(2, &["none.xml"]).stdout.lines().count(), 1, "{run:?}");
        }
    }
}

#[test]
fn a_loop_matters_to_an_id_only_inside_its_element() {
    let outside = "<i:include href='d.xml'/><i:include href='real.xml'/>";
    for run in point_into_library(outside, "x", REAL) {
        run.expect_silence();
    }
    let inside = "<real xml:id='x'><child/><i:include href='d.xml'/></real>";
    for (content, pointer) in
        [(inside, "x"), (outside, "none"), (outside, "element(/1/1)"), (outside, "xpointer(/l/*)")]
    {
        for run in point_into_library(content, pointer, REAL) {
            run.expect(1, &["is a loop"]);
        }
    }
}

#[test]
fn rules_see_the_base_that_an_element_had_in_its_file() {
    let rules = "<schema xmlns='http://purl.oclc.org/dsdl/schematron' queryBinding='xslt2'><pattern>
        <rule context='a'><assert test='count(.//b) = 5'>some are missing</assert></rule>
        <rule context='b'><assert test='base-uri(.) = resolve-uri(@base, base-uri(/))'><value-of select='base-uri(.)'/></assert></rule>
        </pattern></schema>";
    let document = format!(
        "<a {NAMESPACE}><i:include href='d/library.xml' xpointer='first'/><i:include href='d/library.xml' xpointer='second'/>
        <i:include href='d/up.xml'/><c xml:base='other/'><b xml:id='own' base='other/'/><i:include xpointer='own'/></c></a>"
    );
    let dir = TestDir::with(&[("r.sch", rules), ("d.xml", &document)]);
    dir.write("d/up.xml", "<b xml:base='../x.xml' base='x.xml'/>");
    dir.write("d/e/entity.xml", "<b xml:id='first' xml:base='f/' base='d/e/f/'/>");
    dir.write("d/inner.xml", "<r><b xml:id='second' base='d/inner.xml'/></r>");
    // The first pointer into a large file streams it.
    for padding in [0, 1 << 20] {
        let doctype = "<!DOCTYPE l [<!ENTITY e SYSTEM 'e/entity.xml'>]>";
        let comment = " ".repeat(padding);
        let library = format!("{doctype}<l {NAMESPACE}>&e;<i:include href='inner.xml'/><!--{comment}--></l>");
        dir.write("d/library.xml", library);
        dir.run("--xinclude r.sch d.xml").expect_silence();
    }
}
