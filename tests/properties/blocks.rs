//! One document on several threads, cut into tiny blocks, gets exactly the report that one thread gives it.

use fastrand::Rng;

use crate::support::{Run, TestDir};

/// Whether an `n` is valid, and whether its `k` is an ID, depends on what is around it.
const SCHEMA: &str = "
    namespace p = 'urn:p'
    start = element doc { item* }
    item = para | box | element p:box { item* } | element list { element n { attribute k { xsd:ID }?, xsd:int }* }
        | element row { element a { empty }? & element b { text } & element n { attribute k { text }?, xsd:QName }* }
    box = element box { attribute id { xsd:ID }?, element title { attribute kind { 'x' | 'y' } }, item* }
    para = element para { attribute to { xsd:IDREFS }?, attribute picture { xsd:ENTITY }?, (text | element em { text })* }";

/// The reference to a parameter entity makes an undeclared entity a warning, and not an error.
const DTD: &str = "<!DOCTYPE doc [<!ENTITY % nothing ''>%nothing;<!ENTITY word 'é€'><!ENTITY marked '<em>&word;</em>'><!ATTLIST title kind CDATA 'x'>
    <!NOTATION png SYSTEM 'png'><!ENTITY logo SYSTEM 'logo.png' NDATA png>]>";

/// Writes random documents for `SCHEMA`.
struct Writer {
    rng: Rng,
    ids: usize,
    /// One in so many items has an error.
    rarity: usize,
    /// One in so many items refers to an undeclared entity.
    warning_rarity: usize,
}

impl Writer {
    fn id(&mut self) -> String {
        self.ids += 1;
        format!("i{}", self.ids)
    }

    fn items(&mut self, max_count: usize, depth: usize) -> String {
        (0..self.rng.usize(..=max_count))
            .map(|_| self.item(depth) + ["", "\n", "\r\n  ", "\r"][self.rng.usize(..4)])
            .collect()
    }

    fn item(&mut self, depth: usize) -> String {
        if self.rng.usize(..self.rarity) == 0 {
            let errors = [
                "<box id='i1'><title/></box>",
                "<para to='none'/>",
                "<list><n>p:q</n></list>",
                "<row><a/><a/><b/></row>",
                "<box><para/><title/></box>",
                "<n>1</n>",
                "stray",
                "<p:box xmlns:p='urn:other'><para/></p:box>",
                "<box xmlns='urn:p'><para xmlns=''/><para/></box>",
            ];
            return self.rng.choice(errors).unwrap().to_owned();
        }
        if self.rng.usize(..self.warning_rarity) == 0 {
            // Each name gets one warning, at its first real reference.
            let reference = format!("&unknown{};", self.rng.usize(..12));
            return match self.rng.usize(..3) {
                0 => format!("<para>{reference}</para>"),
                1 => format!("<row><n k='{reference}'>p:q</n><b/></row>"),
                _ => format!("<!--{}--><para>{reference}</para>", format!("<para>{reference}</para>").repeat(8)),
            };
        }
        match self.rng.usize(..if depth == 0 { 8 } else { 12 }) {
            0 => format!("<para to='i{} i1'>a &amp; &word;&marked;]]</para>", self.rng.usize(1..self.ids + 20)),
            1 => "<!-- <para/> <box id='i1'><title> </x> -->".to_owned(),
            2 => "<para><![CDATA[<para/></para><n>]]><?pi <para/> ?></para>".to_owned(),
            3 => format!("<list><n k='{}'>1<!---->2</n><n>3</n> <n>4</n></list>", self.id()),
            4 => "<row><n k='i1'>p:q</n><b/><n xmlns:r='u'>r:q</n><a/></row>".to_owned(),
            5 => "<para picture='logo'/>".to_owned(),
            6 | 7 => "<para>\u{1F600} text</para >".repeat(self.rng.usize(1..4)),
            8 => format!("<q:box xmlns:q='urn:p'>{}</q:box>", self.items(9, depth - 1)),
            9 => format!("<box xmlns='urn:p'><box xmlns=''><title/>{}</box></box>", self.items(9, depth - 1)),
            10 => format!(
                "<box xmlns:p='urn:other'><title xmlns=''/><p:box xmlns:p='urn:p'>{}</p:box><p:box xmlns:p='urn:p'/></box>",
                self.items(9, depth - 1)
            ),
            _ => format!("<box id='{}'\n><title/>{}</box>", self.id(), self.items(9, depth - 1)),
        }
    }

    fn document(&mut self) -> Vec<u8> {
        self.ids = 0;
        let first = format!("<box id='{}'><title/></box>", self.id());
        let items: String = (0..6).map(|_| self.items(20, 3)).collect();
        let last: String = (0..20).map(|_| format!("<box id='{}'><title/></box>", self.id())).collect();
        format!("{DTD}<doc xmlns:p='urn:p'>{first}{items}{last}</doc>").into_bytes()
    }

    /// Makes a change that is likely to leave the document not well-formed.
    fn damaged(&mut self, mut document: Vec<u8>) -> Vec<u8> {
        let at = self.rng.usize(DTD.len()..document.len() - 20);
        let tag = at + document[at..].windows(2).position(|pair| pair == b"</").unwrap();
        let tag_end = tag + 1 + document[tag..].iter().position(|&byte| byte == b'>').unwrap();
        match self.rng.usize(..4) {
            0 => document.truncate(at),
            1 => drop(document.drain(tag..tag_end)),
            _ => document[at] = *self.rng.choice(b"<>&'/\x01\xFF").unwrap(),
        }
        document
    }
}

/// Removes the log of `--debug` from a run, and returns how many bytes the parser accepted from the workers.
fn take_accepted_bytes(run: &mut Run) -> usize {
    let mut accepted = 0;
    for line in std::mem::take(&mut run.stderr).lines() {
        if let Some(rest) = line.strip_prefix("debug: xml: accepted ") {
            accepted += rest.split(' ').next().unwrap().parse::<usize>().unwrap();
        } else if !line.starts_with("debug: ") {
            run.stderr += &format!("{line}\n");
        }
    }
    accepted
}

#[test]
fn threads_and_cuts_change_no_byte_of_a_report() {
    let rounds = std::env::var("PROPERTY_SCHEMAS").map_or(600, |count| count.parse().unwrap()) / 20;
    let mut kinds = [0; 3];
    let mut runs_with_warnings = 0;
    let mut valid_bytes = 0;
    let mut accepted_bytes = 0;
    for seed in 0..rounds {
        let mut writer = Writer { rng: Rng::with_seed(seed), ids: 0, rarity: 1, warning_rarity: 1 };
        let dir = TestDir::with(&[("s.rnc", SCHEMA)]);
        for (name, rarity) in [("valid", usize::MAX), ("invalid", 60), ("malformed", 200)] {
            writer.rarity = rarity;
            writer.warning_rarity = writer.rng.choice([40, usize::MAX]).unwrap();
            let document = writer.document();
            let length = document.len();
            dir.write(name, if name == "malformed" { writer.damaged(document) } else { document });
            let block = writer.rng.choice([16, 41, 100, 333, 1000]).unwrap().to_string();
            let (cache, flags) = (
                writer.rng.choice(["3000", "1000000"]).unwrap(),
                writer.rng.choice(["-d", "-i", "-f", "--xinclude"]).unwrap(),
            );
            for format in ["line", "json", "rich"] {
                let run = |jobs: &[&str]| {
                    let mut command = dir.command(["--format", format, flags, "s.rnc", name]);
                    command.args(jobs);
                    Run::of(command.env("RNG_VALIDATE_BLOCK_BYTES", &block).env("RNG_VALIDATE_CACHE_BYTES", cache))
                };
                let alone = run(&["-j1"]);
                let mut parallel = run(&["-j3", "--debug"]);
                let accepted = take_accepted_bytes(&mut parallel);
                assert_eq!(alone, parallel, "seed {seed}, {name}");
                if name == "valid" {
                    valid_bytes += length;
                    accepted_bytes += accepted;
                }
                runs_with_warnings += u64::from(alone.stdout.contains("is not declared"));
                assert!(name != "valid" || alone.code == 0, "seed {seed}: {alone:?}");
                kinds[alone.code.min(1) as usize + usize::from(alone.stdout.contains("fatal"))] += 1;
            }
        }
    }
    assert!(kinds.iter().all(|&runs| runs > rounds), "valid, invalid and malformed: {kinds:?}");
    assert!(runs_with_warnings > rounds, "{runs_with_warnings} runs had warnings");
    assert!(accepted_bytes > valid_bytes / 10, "{accepted_bytes} of {valid_bytes} bytes were accepted");
}

/// The external subset for `dtd_document`.
const EXTERNAL_DTD: &str = "
    <!ELEMENT doc (box | p:para | br)*> <!ATTLIST doc xmlns:p CDATA #FIXED 'urn:p'>
    <!ELEMENT box (title, (box | p:para | br)*)> <!ATTLIST box id ID #IMPLIED size NMTOKEN #IMPLIED>
    <!ELEMENT title (#PCDATA)> <!ATTLIST title kind (x | y) 'x'>
    <!ELEMENT p:para (#PCDATA | br)*> <!ATTLIST p:para xmlns:p CDATA #FIXED 'urn:p' p:to IDREFS #IMPLIED>
    <!ELEMENT br EMPTY> <!ATTLIST br picture ENTITY #IMPLIED>
    <!NOTATION png SYSTEM 'png'> <!ENTITY logo SYSTEM 'logo.png' NDATA png>";

/// Items that violate `EXTERNAL_DTD`, most of them in ways that only the parser sees.
const DTD_ERRORS: &[&str] = &[
    "<br> </br>",
    "<br><!-- --></br>",
    "<br>&nothing;</br>",
    "<br><br/> <br/></br>",
    "<p:para><br><?pi?></br></p:para>",
    "&#32;",
    "<![CDATA[ ]]>",
    "<box><title kind='y'/>&#10;</box>",
    "<box><![CDATA[]]><title kind='y'/></box>",
    "<box size='a&#9;'><title kind='y'/></box>",
    "<box id='i1'><title kind='y'/></box>",
    "<box xmlns:p='urn:p'><title kind='y'/></box>",
    "<p:para xmlns:p='urn:other'/>",
    "<p:para p:to='none'/>",
    "<br picture='none'/>",
];

/// Items that are errors only in a standalone document.
const NOT_STANDALONE: &[&str] =
    &["\n", "<box><title/></box>", "<box size=' a'><title kind='y'/></box>", "<box><title kind='y'/><br/> <br/></box>"];

impl Writer {
    fn dtd_item(&mut self, depth: usize, is_standalone: bool) -> String {
        if self.rng.usize(..self.rarity) == 0 {
            // In a standalone document, an undeclared entity is not well-formed.
            let others = if is_standalone { NOT_STANDALONE } else { &["<p:para>&a;</p:para>", "<p:para>&b;</p:para>"] };
            let errors = if self.rng.bool() { DTD_ERRORS } else { others };
            return errors[self.rng.usize(..errors.len())].to_owned();
        }
        match self.rng.usize(..if depth == 0 { 5 } else { 7 }) {
            0 => "<p:para xmlns:p='urn:p' p:to='i1'>&#32;<![CDATA[ ]]><br></br></p:para>".to_owned(),
            1 => "<!-- <br> </br> <br/> -->&nothing;".to_owned(),
            2 => "<br picture='logo'/>".to_owned(),
            3 if !is_standalone => NOT_STANDALONE[self.rng.usize(..NOT_STANDALONE.len())].to_owned(),
            3 | 4 => "<br/>".repeat(self.rng.usize(1..6)),
            _ => {
                let id = self.id();
                let items: String = (0..self.rng.usize(..9)).map(|_| self.dtd_item(depth - 1, is_standalone)).collect();
                format!("<box id='{id}'><title kind='y'/>{items}</box>")
            }
        }
    }

    fn dtd_document(&mut self, is_standalone: bool) -> String {
        self.ids = 1;
        let items: String = (0..80).map(|_| self.dtd_item(3, is_standalone)).collect();
        let standalone = if is_standalone { "yes" } else { "no" };
        format!(
            "<?xml version='1.0' standalone='{standalone}'?><!DOCTYPE doc SYSTEM 's.dtd' [<!ENTITY nothing ''>]>\
            <doc xmlns:p='urn:p'><box id='i1'><title kind='y'/></box>{items}</doc>"
        )
    }
}

#[test]
fn threads_and_cuts_change_no_byte_of_a_report_against_a_dtd() {
    let rounds = std::env::var("PROPERTY_SCHEMAS").map_or(600, |count| count.parse().unwrap()) / 20;
    let dir = TestDir::with(&[("s.dtd", EXTERNAL_DTD)]);
    let mut reports = String::new();
    let mut valid_bytes = 0;
    let mut accepted_bytes = 0;
    for seed in 0..rounds {
        for rarity in [usize::MAX, 300, 20] {
            let mut writer = Writer { rng: Rng::with_seed(seed), ids: 0, rarity, warning_rarity: usize::MAX };
            let document = writer.dtd_document(seed % 2 == 0);
            dir.write("d.xml", &document);
            let block = writer.rng.choice([16, 41, 100, 333, 1000]).unwrap().to_string();
            let schema = if seed % 3 == 2 { "s.dtd" } else { "--doctype" };
            let flag = writer.rng.choice(["-d", "--max-errors=3", "--xinclude"]).unwrap();
            for format in ["line", "json", "rich"] {
                let run = |jobs: &[&str]| {
                    let mut command = dir.command(["--format", format, flag, schema, "d.xml"]);
                    Run::of(command.args(jobs).env("RNG_VALIDATE_BLOCK_BYTES", &block))
                };
                let alone = run(&["-j1"]);
                let mut parallel = run(&["-j3", "--debug"]);
                let accepted = take_accepted_bytes(&mut parallel);
                assert_eq!(alone, parallel, "seed {seed}, rarity {rarity}");
                if rarity == usize::MAX {
                    assert_eq!(alone.code, 0, "seed {seed}: {alone:?}");
                    valid_bytes += document.len();
                    accepted_bytes += accepted;
                }
                reports += &alone.stdout;
            }
        }
    }
    for phrase in ["not-standalone", "missing-entity", "declared EMPTY", "a CDATA section", "a character reference"] {
        assert!(reports.contains(phrase), "no report says {phrase}");
    }
    assert!(accepted_bytes > valid_bytes / 20, "{accepted_bytes} of {valid_bytes} bytes were accepted");
}
