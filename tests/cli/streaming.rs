//! Large inputs: the report does not depend on threads, pipes or where blocks end.

use crate::support::{Run, TestDir};

const SCHEMA: &str = "element a { element b { attribute id { xsd:ID }, attribute to { xsd:IDREF }?, xsd:QName }* }";

#[test]
fn threads_and_a_pipe_change_nothing() {
    let record = |i: usize| match i % 9973 {
        1 => format!("<b id='i{i}' to='nowhere'>q</b>"),
        2 => "<b id='i0'>q</b>\n".to_owned(),
        3 => format!("<b id='i{i}'>p:q</b>"),
        _ => format!("<b xmlns:p='u' id='&#105;{i}' to='i{}'>p<!-- é -->:<![CDATA[q]]>&e;</b><?p?>\n", i - i % 9973),
    };
    let document = format!("<!DOCTYPE a [<!ENTITY e 'r'>]><a>{}</b>", (0..40_000).map(record).collect::<String>());
    for document in [document.clone(), document.strip_suffix("</b>").unwrap().to_owned() + "</a>"] {
        let dir = TestDir::with(&[("s.rnc", SCHEMA), ("d.xml", &document)]);
        for format in ["line", "rich"] {
            let alone = dir.pipe(&format!("-j1 --format {format} s.rnc -"), &document);
            assert_eq!(alone.expect(1, &[]).stdout.matches("already in use").count(), 5);
            assert_eq!(alone, dir.pipe(&format!("-j2 --format {format} s.rnc -"), &document));
            assert_eq!(
                alone.stdout,
                dir.run(&format!("-j2 --format {format} s.rnc d.xml")).stdout.replace("d.xml", "-")
            );
        }
    }
}

#[test]
fn long_reports_from_many_threads_keep_the_order_of_the_arguments() {
    let dir = TestDir::with(&[
        ("s.rnc", SCHEMA),
        ("long.xml", &format!("<a>{}</a>", "<c/>".repeat(20_000))),
        ("short.xml", "<c/>"),
    ]);
    let run = |jobs| dir.run(&format!("-j{jobs} --max-errors 0 s.rnc long.xml short.xml long.xml long.xml short.xml"));
    assert_eq!(run(1).stdout.lines().count(), 60_002);
    assert!(run(1) == run(4));
}

#[test]
fn every_kind_of_markup_can_be_longer_than_a_block() {
    let long = "x".repeat(400_000);
    let space = " ".repeat(400_000);
    let document = format!(
        "<?xml version='1.0'{space}?><!DOCTYPE a [<!ENTITY {long} 'x'>]><!--{long}--><a><?p {long}?>\
         <b{space}id='{long}' xmlns:{long}='u'>{long}:<![CDATA[{long}]]>&{long};</b{space}><c/></a>"
    );
    let run = TestDir::with(&[("s.rnc", SCHEMA), ("d.xml", &document)]).run("--format json s.rnc d.xml");
    assert_eq!(run.field("column"), [(document.len() - 6).to_string()]);
}

#[test]
fn a_rich_report_shows_only_part_of_a_long_line() {
    let document = format!("<a>{0}<wrong/>{0}</a>", "<!-- filler -->".repeat(300_000));
    let run = TestDir::with(&[("s.rnc", SCHEMA)]).pipe("--format rich s.rnc -", document);
    assert!(run.expect(1, &["[-:1:4500005]", "--><wrong/><!--"]).stdout.len() < 1500);
}

#[test]
fn names_inside_finished_elements_do_not_change_a_path() {
    let groups: String = (0..11_000).map(|i| format!("<g><n{i}/></g>")).collect();
    let document = format!("<r>{groups}<g><last/><last bad='1'/></g></r>");
    let dir = TestDir::with(&[("s.rnc", "element r { element g { element * { empty }* }* }"), ("d.xml", &document)]);
    for jobs in ["-j1", "-j3"] {
        let mut command = dir.command([jobs, "--format", "json", "s.rnc", "d.xml"]);
        let run = Run::of(command.env("RNG_VALIDATE_BLOCK_BYTES", "4000"));
        assert_eq!(run.field("path"), ["/r/g[11001]/last[2]"]);
    }
}

#[test]
#[cfg(all(target_os = "linux", target_env = "gnu"))]
fn many_threads_do_not_exhaust_a_memory_limit() {
    let records: String = (0..150_000).map(|i| format!("<b id='i{i}'>some-name-of-a-record</b>\n")).collect();
    let dir = TestDir::with(&[("s.rnc", SCHEMA), ("d.xml", &format!("<a>{records}</a>"))]);
    for (limit, documents) in [("-v 200000", 1), ("-v 400000", 4), ("-d 80000", 1)] {
        let script = format!("ulimit {limit} && exec \"$0\" -j32 s.rnc {}", "d.xml ".repeat(documents));
        let mut shell = std::process::Command::new("sh");
        Run::of(shell.args(["-c", &script, crate::support::BINARY]).current_dir(dir.path(""))).expect_silence();
    }
}
