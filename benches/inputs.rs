//! Generates valid documents, the same on every run.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

/// From Debian's `docbook5-xml`.
const DOCBOOK: &str = "/usr/share/xml/docbook/schema/rng/5.0/docbook.rng";

/// One row of the benchmark: a schema and its documents.
pub struct Workload {
    pub name: &'static str,
    pub schema: PathBuf,
    /// The schema is Schematron.
    pub has_rules: bool,
    pub documents: Vec<PathBuf>,
}

/// Writes numbered files into a directory.
struct Writer<'a> {
    dir: &'a Path,
    files: usize,
    rng: fastrand::Rng,
}

impl Writer<'_> {
    /// Writes `record`s between `head` and `tail` until the file has `bytes` bytes.
    fn file(
        &mut self,
        [head, tail]: [&str; 2],
        bytes: usize,
        record: fn(usize, &mut fastrand::Rng) -> String,
    ) -> io::Result<PathBuf> {
        self.files += 1;
        let path = self.dir.join(format!("{}.xml", self.files));
        let mut out = BufWriter::new(File::create(&path)?);
        out.write_all(head.as_bytes())?;
        let mut written = 0;
        let mut number = 0;
        while written < bytes {
            let text = record(number, &mut self.rng);
            out.write_all(text.as_bytes())?;
            written += text.len();
            number += 1;
        }
        out.write_all(tail.as_bytes())?;
        out.flush()?;
        Ok(path)
    }

    fn book(&mut self, bytes: usize) -> io::Result<PathBuf> {
        self.file(
            ["<book xmlns='http://docbook.org/ns/docbook' version='5.0'><title>Manual</title>\n", "</book>\n"],
            bytes,
            chapter,
        )
    }

    /// A schema for any number of `r` elements with this content, and a document of them.
    fn records(
        &mut self,
        name: &'static str,
        content: &str,
        bytes: usize,
        record: fn(usize, &mut fastrand::Rng) -> String,
    ) -> io::Result<Workload> {
        let head = "<element name='all' xmlns='http://relaxng.org/ns/structure/1.0' datatypeLibrary='http://www.w3.org/2001/XMLSchema-datatypes'>";
        let body = format!("<zeroOrMore><element name='r'>{content}</element></zeroOrMore></element>");
        Ok(Workload {
            name,
            schema: self.file([head, &body], 0, record)?,
            has_rules: false,
            documents: vec![self.file(["<all>\n", "</all>\n"], bytes, record)?],
        })
    }
}

fn chapter(number: usize, rng: &mut fastrand::Rng) -> String {
    let mut block = || match rng.u32(..5) {
        0 => {
            "<itemizedlist><listitem><para>First, <emphasis role='bold'>stop</emphasis> the service.</para></listitem></itemizedlist>\n"
        }
        1 => "<programlisting language='sh'>make check &amp;&amp; make install</programlisting>\n",
        2 => "<note><para>The file <filename>config.toml</filename> is read once, at the start.</para></note>\n",
        _ => {
            "<para>Run <command>sync</command> with <option>--all</option> to copy every record, and then compare the two counts that it prints at the end.</para>\n"
        }
    };
    let blocks: String = (0..20).map(|_| block()).collect();
    format!(
        "<chapter xml:id='c{number}'><title>Chapter</title>\n{blocks}<para>See <xref linkend='c{}'/>.</para></chapter>\n",
        rng.usize(..=number)
    )
}

/// The content of a typed record: one reading of a sensor.
const READING: &str = "<attribute name='id'><data type='ID'/></attribute>
    <attribute name='sensor'><data type='token'><param name='pattern'>[A-Z]+[0-9]{4}</param></data></attribute>
    <element name='at'><data type='dateTime'/></element>
    <oneOrMore><element name='v'><data type='decimal'><param name='maxExclusive'>1000</param></data></element></oneOrMore>";

fn reading(number: usize, rng: &mut fastrand::Rng) -> String {
    let values: String = (0..4).map(|_| format!("<v>{}.{}</v>", rng.u32(..1000), rng.u32(..100))).collect();
    format!(
        "<r id='r{number}' sensor='TH{:04}'><at>2024-03-{:02}T08:30:00Z</at>{values}</r>\n",
        rng.u32(..10_000),
        rng.u32(1..=31)
    )
}

const RULES: &str = "<schema xmlns='http://purl.oclc.org/dsdl/schematron'><pattern><rule context='r'>
    <assert test='count(//r[@id = current()/@id]) = 1'>The id is not unique.</assert>
    <assert test='sum(v) &lt; 4000'>The values are too high.</assert>
</rule></pattern></schema>";

const FIELDS: usize = 50;

/// Half of the fields, in random order.
fn some_fields(rng: &mut fastrand::Rng, write: fn(usize) -> String) -> String {
    let mut fields: Vec<_> = (0..FIELDS).collect();
    rng.shuffle(&mut fields);
    fields.into_iter().take(FIELDS / 2).map(write).collect()
}

pub fn generate(dir: &Path, megabytes: usize) -> io::Result<Vec<Workload>> {
    let mut writer = Writer { dir, files: 0, rng: fastrand::Rng::with_seed(1) };
    let large = megabytes * 1_000_000;
    let hard = 2_000_000;
    let docbook = |name, documents| Workload { name, schema: DOCBOOK.into(), has_rules: false, documents };
    let optional = |kind: &str| {
        (0..FIELDS)
            .map(|field| format!("<optional><{kind} name='f{field}'><text/></{kind}></optional>"))
            .collect::<String>()
    };
    let codes: String = (0..10_000).map(|code| format!("<value>v{code}</value>")).collect();
    let field =
        |tag| format!("<element name='f'><attribute name='tag'><value>{tag}</value></attribute><text/></element>");
    let fields: String = (0..1000).map(field).collect();
    let rules = Workload {
        schema: writer.file([RULES, ""], 0, reading)?,
        has_rules: true,
        ..writer.records("Schematron with a join", READING, hard, reading)?
    };
    Ok(vec![
        docbook("DocBook, one small file", vec![writer.book(1)?]),
        docbook("DocBook, 500 files", (0..500).map(|_| writer.book(10_000)).collect::<Result<_, _>>()?),
        docbook("DocBook, one large file", vec![writer.book(large)?]),
        writer.records("Typed records, one large file", READING, large, reading)?,
        writer.records("Attributes in any order", &optional("attribute"), hard, |_, rng| {
            format!("<r{}/>\n", some_fields(rng, |field| format!(" f{field}=''")))
        })?,
        writer.records(
            "Elements in any order",
            &format!("<interleave>{}</interleave>", optional("element")),
            hard,
            |_, rng| format!("<r>{}</r>\n", some_fields(rng, |field| format!("<f{field}/>"))),
        )?,
        writer.records(
            "The same, with an element after them",
            &format!("<interleave>{}</interleave><element name='end'><empty/></element>", optional("element")),
            hard,
            |_, rng| format!("<r>{}<end/></r>\n", some_fields(rng, |field| format!("<f{field}/>"))),
        )?,
        writer.records("A choice of 10,000 values", &format!("<choice>{codes}</choice>"), hard, |_, rng| {
            format!("<r>v{}</r>\n", rng.u32(..10_000))
        })?,
        writer.records("1,000 patterns of one name", &format!("<choice>{fields}</choice>"), hard, |_, rng| {
            format!("<r><f tag='{}'>x</f></r>\n", rng.u32(..1000))
        })?,
        rules,
    ])
}
