//! Runs the cases in `spec-tests/`. Its README describes their format.

mod support;

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use libtest_mimic::{Arguments, Failed, Trial};

use support::{ANYTHING, Run, TestDir};

/// The state that the steps of one case share: a directory, the current schema, and the flags for each run.
struct Case {
    dir: TestDir,
    /// The schema's file name, or an option that stands in its place.
    schema: String,
    flags: String,
}

/// Puts the RELAX NG namespace on the root, unless that declares a default namespace itself.
fn with_namespace(schema: &str) -> String {
    let name_end = schema.find([' ', '/', '>']).unwrap();
    if schema[..schema.find('>').unwrap()].contains("xmlns=") {
        return schema.to_owned();
    }
    format!("{} xmlns=\"http://relaxng.org/ns/structure/1.0\"{}", &schema[..name_end], &schema[name_end..])
}

/// Checks a run's exit code, and that a diagnostic has the `wanted` value in the JSON `field`. For `severity`, the
/// last error counts, and "" means that there is none. The error is the run itself, for the test's output.
fn verdict(run: Run, exit: i32, field: &str, wanted: &str) -> Result<(), Run> {
    let is_as_wanted = match field {
        "severity" => {
            run.field(field).iter().rfind(|severity| *severity != "warning").map_or("", String::as_str) == wanted
        }
        _ => run.field(field).iter().any(|found| found == wanted),
    };
    if run.code == exit && run.stderr.is_empty() && is_as_wanted { Ok(()) } else { Err(run) }
}

impl Case {
    fn new() -> Self {
        let mut case = Self { dir: TestDir::new(), schema: String::new(), flags: String::new() };
        case.load(ANYTHING).expect_silence();
        case
    }

    fn run(&self, arguments: &str) -> Run {
        self.dir.run(&format!("--format json {} {arguments}", self.flags))
    }

    /// Makes `schema` the current grammar, saves its simplified form, and checks it alone.
    fn load(&mut self, schema: &str) -> Run {
        let is_xml = schema.starts_with('<');
        self.schema = if is_xml { "schema.rng" } else { "schema.rnc" }.to_owned();
        self.dir.write(&self.schema, if is_xml { with_namespace(schema) } else { schema.to_owned() });
        self.dir.write("simple.rng", self.run(&format!("-s {}", self.schema)).stdout);
        self.run(&self.schema)
    }

    /// Validates `document` against the current schema and, if that is a grammar without rules, against its simplified form.
    fn check(&self, document: &str, exit: i32, field: &str, wanted: &str) -> Result<(), Run> {
        self.dir.write("document.xml", document);
        verdict(self.run(&format!("{} document.xml", self.schema)), exit, field, wanted)?;
        if self.schema.starts_with("schema.") && !self.flags.contains("--schematron") {
            verdict(self.run("simple.rng document.xml"), exit, field, wanted)?;
        }
        Ok(())
    }

    /// Validates each string of a JSON `list` as the content of an element `a`.
    fn check_texts(&self, list: &str, exit: i32, severity: &str) -> Result<(), Run> {
        for text in serde_json::from_str::<Vec<String>>(list).unwrap() {
            let escaped = text.replace('&', "&amp;").replace('<', "&lt;").replace('\r', "&#13;");
            let checked = self.check(&format!("<a>{escaped}</a>"), exit, "severity", severity);
            checked.map_err(|run| Run { stderr: format!("on {text:?} {}", run.stderr), ..run })?;
        }
        Ok(())
    }

    /// Makes a Schematron file the schema. Unless `rules` is a whole one, it is the content of one for XPath 2.0.
    fn load_rules(&mut self, rules: &str) -> Run {
        let whole = if rules.starts_with("<schema") {
            rules.to_owned()
        } else {
            format!("<schema queryBinding='xslt2'>{rules}</schema>")
        };
        let declarations =
            "<schema xmlns='http://purl.oclc.org/dsdl/schematron' xmlns:xsl='http://www.w3.org/1999/XSL/Transform'";
        self.schema = "rules.sch".to_owned();
        self.dir.write(&self.schema, whole.replacen("<schema", declarations, 1));
        self.run(&self.schema)
    }

    /// Compares all messages for a document. `list` is a JSON list of them, with `!` before a warning, and then the
    /// document.
    fn check_messages(&self, list: &str) -> Result<(), Run> {
        let mut values = serde_json::Deserializer::from_str(list).into_iter::<Vec<String>>();
        let wanted = values.next().unwrap().unwrap();
        self.dir.write("document.xml", list[values.byte_offset()..].trim_start());
        let run = self.run(&format!("{} document.xml", self.schema));
        let marked =
            |(severity, message): (String, String)| if severity == "warning" { format!("!{message}") } else { message };
        let found: Vec<_> = run.field("severity").into_iter().zip(run.field("message")).map(marked).collect();
        if found == wanted && run.code == i32::from(wanted.iter().any(|message| !message.starts_with('!'))) {
            Ok(())
        } else {
            Err(run)
        }
    }

    /// Asserts `test` at the root of `document.xml`.
    fn evaluate(&mut self, binding: &str, test: &str) -> Run {
        let test = test.replace('&', "&amp;").replace('<', "&lt;").replace('"', "&quot;");
        let namespaces = XPATH_PREFIXES.map(|(prefix, uri)| format!("<ns prefix='{prefix}' uri='{uri}'/>")).concat();
        self.load_rules(&format!("<schema queryBinding='{binding}'>{namespaces}<pattern><rule context='/'><assert test=\"{test}\"/></rule></pattern></schema>"));
        if !self.dir.path("document.xml").exists() {
            self.dir.write("document.xml", "<a/>");
        }
        self.run("rules.sch document.xml")
    }

    /// Runs one line of a case file.
    fn step(&mut self, keyword: &str, rest: &str) -> Result<(), Run> {
        let (code, after_code) = rest.split_once(' ').unwrap_or_default();
        match keyword {
            "==" => *self = Self::new(),
            "flags" => self.flags = rest.to_owned(),
            "file" => {
                // A name may hold spaces, and ends with its extension.
                let dot = rest.find('.').unwrap();
                let (name, text) = rest.split_at(dot + rest[dot..].find(' ').unwrap());
                self.dir.write(
                    name,
                    if name.ends_with(".rng") { with_namespace(&text[1..]) } else { text[1..].to_owned() },
                );
            }
            "correct" => verdict(self.load(rest), 0, "severity", "")?,
            "incorrect" => verdict(self.load(after_code), 2, "code", code)?,
            "against" => self.schema = rest.to_owned(),
            "violates" => self.check(after_code, 1, "code", code)?,
            "valid" => self.check(rest, 0, "severity", "")?,
            "invalid" => self.check(rest, 1, "severity", "error")?,
            "malformed" => self.check(rest, 1, "severity", "fatal")?,
            "unchecked" => self.check(after_code, 2, "code", code)?,
            "accepts" => self.check_texts(rest, 0, "")?,
            "rejects" => self.check_texts(rest, 1, "error")?,
            "rules" => verdict(self.load_rules(rest), 0, "severity", "")?,
            "incorrect-rules" => verdict(self.load_rules(after_code), 2, "code", code)?,
            "finds" => self.check_messages(rest)?,
            "holds" => verdict(self.evaluate("xslt3", rest), 0, "severity", "")?,
            "holds-1.0" => verdict(self.evaluate("xslt", rest), 0, "severity", "")?,
            "fails" => verdict(self.evaluate("xslt3", after_code), 2, "code", code)?,
            other => panic!("unknown keyword {other:?}"),
        }
        Ok(())
    }
}

/// The prefixes that are declared for `holds` and `fails`.
const XPATH_PREFIXES: [(&str, &str); 7] = [
    ("p", "urn:p"),
    ("math", "http://www.w3.org/2005/xpath-functions/math"),
    ("exsl", "http://exslt.org/common"),
    ("exmath", "http://exslt.org/math"),
    ("regexp", "http://exslt.org/regular-expressions"),
    ("set", "http://exslt.org/sets"),
    ("str", "http://exslt.org/strings"),
];

/// Each step with its line number, and with its continuation lines.
fn steps(text: &str) -> Vec<(usize, String)> {
    let mut steps: Vec<(usize, String)> = Vec::new();
    for (index, line) in text.lines().enumerate().filter(|(_, line)| !line.is_empty() && !line.starts_with('#')) {
        match steps.last_mut() {
            Some((_, step)) if line.starts_with(' ') => step.extend(["\n", line]),
            _ => steps.push((index + 1, line.to_owned())),
        }
    }
    steps
}

fn run_file(path: &Path) -> Result<(), Failed> {
    let steps = steps(&std::fs::read_to_string(path)?);
    let mut case = Case::new();
    let mut failures = Vec::new();
    for (line, step) in &steps {
        let (keyword, rest) = step.split_once(' ').unwrap();
        if let Err(Run { code, stdout, stderr }) = case.step(keyword, rest) {
            failures.push(format!("{}:{line}: {step}\n  exit {code} {stderr}{stdout}", path.display()));
        }
    }
    assert!(!steps.is_empty(), "the file has no cases");
    if failures.is_empty() { Ok(()) } else { Err(failures.join("\n").into()) }
}

/// Each file is a test, named as in `xml/dtd`.
fn main() -> ExitCode {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("spec-tests");
    let files = ignore::Walk::new(&root).map(|entry| entry.unwrap().into_path());
    let trial = |path: PathBuf| {
        let name = path.strip_prefix(&root).unwrap().with_extension("");
        Trial::test(name.to_string_lossy().replace('\\', "/"), move || run_file(&path))
    };
    let trials: Vec<_> =
        files.filter(|path| path.extension().is_some_and(|extension| extension == "txt")).map(trial).collect();
    assert!(!trials.is_empty(), "no cases were found");
    libtest_mimic::run(&Arguments::from_args(), trials).exit_code()
}
