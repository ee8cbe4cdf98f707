//! One document on several threads, cut into tiny blocks, gets the very report that one thread gives it.

use fastrand::Rng;

use crate::support::{Folder, Run};

/// Whether an `n` is valid, and whether its `k` is an ID, depends on what is around it.
const SCHEMA: &str = "
    namespace p = 'urn:p'
    start = element doc { item* }
    item = para | box | element p:box { item* } | element list { element n { attribute k { xsd:ID }?, xsd:int }* }
        | element row { element a { empty }? & element b { text } & element n { attribute k { text }?, xsd:QName }* }
    box = element box { attribute id { xsd:ID }?, element title { attribute kind { 'x' | 'y' } }, item* }
    para = element para { attribute to { xsd:IDREFS }?, attribute picture { xsd:ENTITY }?, (text | element em { text })* }";

const DTD: &str = "<!DOCTYPE doc [<!ENTITY word 'é€'><!ENTITY marked '<em>&word;</em>'><!ATTLIST title kind CDATA 'x'>
    <!NOTATION png SYSTEM 'png'><!ENTITY logo SYSTEM 'logo.png' NDATA png>]>";

struct Writer {
    rng: Rng,
    ids: usize,
    /// One in so many items has a fault.
    rarity: usize,
}

impl Writer {
    fn id(&mut self) -> String {
        self.ids += 1;
        format!("i{}", self.ids)
    }

    fn items(&mut self, most: usize, depth: usize) -> String {
        (0..self.rng.usize(..=most))
            .map(|_| self.item(depth) + ["", "\n", "\r\n  ", "\r"][self.rng.usize(..4)])
            .collect()
    }

    fn item(&mut self, depth: usize) -> String {
        if self.rng.usize(..self.rarity) == 0 {
            let faults = [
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
            return self.rng.choice(faults).unwrap().to_owned();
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

#[test]
fn threads_and_cuts_change_no_byte_of_a_report() {
    let rounds = std::env::var("PROPERTY_SCHEMAS").map_or(600, |count| count.parse().unwrap()) / 20;
    let mut kinds = [0; 3];
    for seed in 0..rounds {
        let mut writer = Writer { rng: Rng::with_seed(seed), ids: 0, rarity: 1 };
        let folder = Folder::with(&[("s.rnc", SCHEMA)]);
        for (name, rarity) in [("valid", usize::MAX), ("invalid", 60), ("malformed", 200)] {
            writer.rarity = rarity;
            let document = writer.document();
            folder.write(name, if name == "malformed" { writer.damaged(document) } else { document });
            let block = writer.rng.choice([16, 41, 100, 333, 1000]).unwrap().to_string();
            let (cache, flags) = (
                writer.rng.choice(["3000", "1000000"]).unwrap(),
                writer.rng.choice(["-d", "-i", "-f", "--xinclude"]).unwrap(),
            );
            for format in ["line", "json", "rich"] {
                let run = |jobs| {
                    let mut command = folder.command([jobs, flags, "--format", format, "s.rnc", name]);
                    Run::of(command.env("RNG_VALIDATE_BLOCK_BYTES", &block).env("RNG_VALIDATE_CACHE_BYTES", cache))
                };
                let alone = run("-j1");
                assert_eq!(alone, run("-j3"), "seed {seed}, {name}");
                assert!(name != "valid" || alone.code == 0, "seed {seed}: {alone:?}");
                kinds[alone.code.min(1) as usize + usize::from(alone.stdout.contains("fatal"))] += 1;
            }
        }
    }
    assert!(kinds.iter().all(|&runs| runs > rounds), "valid, invalid and malformed: {kinds:?}");
}
