//! XInclude: what needs large files, threads or the words of a report. Verdicts are in `spec-tests/xml/xinclude.txt`.

use crate::support::{Folder, Run};

#[test]
fn worker_threads_leave_inclusions_to_the_parser() {
    // The schema accepts the `include` element itself, but not what it includes.
    let schema = "element a { element * - wrong { attribute href { text }? }* }";
    let filler = "<b/>\n".repeat(2000);
    for year in [2001, 2003] {
        let namespace = format!("http://www.w3.org/{year}/XInclude");
        let document = format!("<a xmlns:i='{namespace}'>{filler}<i:include href='w.xml'/>{filler}</a>");
        let folder = Folder::with(&[("s.rnc", schema), ("d.xml", &document), ("w.xml", "<wrong/>")]);
        for jobs in ["-j1", "-j3"] {
            let mut command = folder.command([jobs, "--xinclude", "s.rnc", "d.xml"]);
            Run::of(command.env("RNG_VALIDATE_BLOCK_BYTES", "200")).expect(1, &["w.xml:1:2"]);
        }
    }
}
