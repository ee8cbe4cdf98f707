//! Reads the project file's TOML.

use std::io::{self, BufRead, BufReader, Read};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use clap::CommandFactory;
use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::folder::Folder;
use crate::cli::check_options::{CheckOptions, Field};
use crate::cli::options::Options;
use crate::cli::plan::Expectation;
use crate::cli::{inputs, schemas};
use crate::diagnostic::wording::quote;
use crate::diagnostic::{BoxedDiagnostic, Code, Diagnostic, Span, Suggester, Window};
use crate::resource::{Resource, describe_io, gzip};

const LARGEST: u64 = 16 << 20;

/// One `[[check]]`.
pub struct Entry {
    pub options: CheckOptions,
    pub schema: Option<PathBuf>,
    pub expectation: Expectation,
    pub files: Vec<(String, Span)>,
    pub files_span: Span,
}

type Value<'t> = Spanned<DeValue<'t>>;

struct Reader<'a> {
    window: Arc<Window>,
    folder: &'a Folder,
    speller: Suggester,
    faults: Vec<BoxedDiagnostic>,
}

/// Each entry has `common` as well, which wins where only one value can hold.
pub fn read(resource: Resource, folder: &Folder, common: &CheckOptions) -> Result<Vec<Entry>, Vec<BoxedDiagnostic>> {
    let (source, mut text) = (resource.source, String::new());
    let problem = match read_text(resource.bytes, &mut text) {
        Ok(length) => (length as u64 == LARGEST).then(|| "it is larger than 16 MiB".to_owned()),
        Err(error) => Some(describe_io(&error)),
    };
    if let Some(problem) = problem {
        return Err(vec![Diagnostic::new(
            Code::Unreadable,
            &source,
            format!("cannot read the project file: {problem}"),
        )]);
    }
    let text = text.trim_start_matches('\u{FEFF}').replace("\r\n", "\n");
    let window = Window::of_file(source, text.clone());
    let mut reader = Reader { window, folder, speller: Suggester::default(), faults: Vec::new() };
    let top = DeTable::parse(&text).map_err(|error| {
        vec![reader.fault(error.span().unwrap_or_default(), format!("this is not TOML: {}", error.message()))]
    })?;
    let entries = reader.entries(top.get_ref(), common);
    reader.faults.sort_by_key(|fault| fault.location.start);
    if reader.faults.is_empty() { Ok(entries) } else { Err(reader.faults) }
}

/// Reads at most `LARGEST` bytes, and unpacks gzip.
fn read_text(reader: impl Read, text: &mut String) -> io::Result<usize> {
    let mut reader = BufReader::new(reader);
    if reader.fill_buf()?.starts_with(&gzip::MAGIC) {
        gzip::Members::new(reader).take(LARGEST).read_to_string(text)
    } else {
        reader.take(LARGEST).read_to_string(text)
    }
}

impl Reader<'_> {
    fn span(&self, range: Range<usize>) -> Span {
        let text = &self.window.text;
        self.window.span(text.floor_char_boundary(range.start)..text.ceil_char_boundary(range.end)).to_span()
    }

    fn fault(&self, range: Range<usize>, message: impl Into<String>) -> BoxedDiagnostic {
        Diagnostic::new(Code::BadConfig, &self.span(range), message)
    }

    fn entries(&mut self, top: &DeTable<'_>, common: &CheckOptions) -> Vec<Entry> {
        const HELP: &str = "start each check with a line [[check]], and give it files and a schema";
        let mut entries = Vec::new();
        for (key, value) in top {
            match value.get_ref() {
                DeValue::Array(checks) if key.get_ref() == "check" => {
                    entries.extend(checks.iter().filter_map(|check| self.entry(check, common)));
                }
                _ if key.get_ref() == "check" => {
                    self.faults.push(self.fault(key.span(), "a check needs double brackets").help(HELP))
                }
                _ => {
                    let fault = self
                        .fault(key.span(), format!("the key {} is not known outside a check", quote(key.get_ref())));
                    self.faults.push(fault.help(HELP).maybe_help(self.speller.did_you_mean(key.get_ref(), ["check"])));
                }
            }
        }
        if entries.is_empty() && self.faults.is_empty() {
            self.faults.push(self.fault(0..0, "the project file has no check").help(HELP));
        }
        entries
    }

    fn entry(&mut self, check: &Value<'_>, common: &CheckOptions) -> Option<Entry> {
        let table = self.typed(check, "a table", DeValue::as_table).map_err(|fault| self.faults.push(fault)).ok()?;
        let mut entry = Entry {
            options: common.clone(),
            schema: None,
            expectation: Expectation::Valid,
            files: Vec::new(),
            files_span: self.span(check.span()),
        };
        let faults_before = self.faults.len();
        for (key, value) in table {
            let result = self.set(&mut entry, key.get_ref(), key.span(), value);
            self.faults.extend(result.err());
        }
        // A misspelt key is not also a missing one.
        let (lack, help) = match &entry {
            _ if self.faults.len() > faults_before => return None,
            Entry { files, .. } if files.is_empty() => ("files", "add files = [\"docs/**/*.xml\"]"),
            Entry { schema: None, options, .. } if !options.xml_model && options.rules.is_empty() => {
                ("schema", "add schema = \"main.rng\", or xml-model = true")
            }
            _ => return Some(entry),
        };
        self.faults.push(self.fault(check.span(), format!("this check names no {lack}")).help(help));
        None
    }

    fn set(
        &self,
        entry: &mut Entry,
        key: &str,
        key_range: Range<usize>,
        value: &Value<'_>,
    ) -> Result<(), BoxedDiagnostic> {
        let field = entry.options.fields().into_iter().find_map(|(name, field)| (name == key).then_some(field));
        match (key, field) {
            ("files", _) => (entry.files, entry.files_span) = (self.texts(value)?, self.span(value.span())),
            ("schema", _) => entry.schema = Some(self.path(self.text(value)?, &self.span(value.span()))?),
            ("expect", _) => {
                entry.expectation = match self.text(value)? {
                    "valid" => Expectation::Valid,
                    "invalid" => Expectation::Invalid,
                    other => {
                        let fault = self.fault(value.span(), "expect must be \"valid\" or \"invalid\"");
                        return Err(fault.maybe_help(self.speller.did_you_mean(other, ["valid", "invalid"])));
                    }
                }
            }
            (_, Some(Field::Flag(flag))) => *flag |= self.typed(value, "true or false", DeValue::as_bool)?,
            (_, Some(Field::Text(text))) => _ = text.get_or_insert(self.text(value)?.to_owned()),
            (_, Some(Field::Number(number))) => {
                let whole = |value: &DeValue<'_>| {
                    value.as_integer().and_then(|n| usize::from_str_radix(n.as_str(), n.radix()).ok())
                };
                number.get_or_insert(self.typed(value, "a whole number, 0 or more", whole)?);
            }
            (_, Some(Field::Globs(globs))) => {
                globs.extend(self.texts(value)?.into_iter().map(|(glob, _)| glob));
                inputs::globs(globs).map_err(|error| self.fault(value.span(), error.to_string()))?;
            }
            (_, Some(Field::Paths(paths))) => {
                for (written, span) in self.texts(value)? {
                    paths.push(self.path(&written, &span)?);
                }
            }
            (_, None) => return Err(self.unknown_key(key, key_range)),
        }
        Ok(())
    }

    fn unknown_key(&self, key: &str, range: Range<usize>) -> BoxedDiagnostic {
        let fault = self.fault(range, format!("the key {} is not known in a check", quote(key)));
        let known =
            CheckOptions::default().fields().map(|(name, _)| name).into_iter().chain(["files", "schema", "expect"]);
        if Options::command().get_arguments().any(|option| option.get_long() == Some(key) && !option.is_hide_set()) {
            return fault.help(format!("--{key} concerns the whole run, so it belongs on the command line"));
        }
        let usual = "a check takes files, schema, expect, and long options such as xinclude";
        fault.help(usual).maybe_help(self.speller.did_you_mean(key, known))
    }

    fn typed<'v, 't, T>(
        &self,
        value: &'v Value<'t>,
        wanted: &str,
        take: impl Fn(&'v DeValue<'t>) -> Option<T>,
    ) -> Result<T, BoxedDiagnostic> {
        take(value.get_ref()).ok_or_else(|| self.fault(value.span(), format!("expected {wanted}")))
    }

    fn text<'v>(&self, value: &'v Value<'_>) -> Result<&'v str, BoxedDiagnostic> {
        self.typed(value, "a string", DeValue::as_str)
    }

    /// A list, or one alone.
    fn texts(&self, value: &Value<'_>) -> Result<Vec<(String, Span)>, BoxedDiagnostic> {
        let items = value.get_ref().as_array().map_or(std::slice::from_ref(value), |items| items);
        items.iter().map(|item| Ok((self.text(item)?.to_owned(), self.span(item.span())))).collect()
    }

    fn path(&self, written: &str, span: &Span) -> Result<PathBuf, BoxedDiagnostic> {
        let path = Path::new(written);
        if schemas::as_url(path).is_some() || written.starts_with("file:/") {
            return Ok(path.to_owned());
        }
        let reached = self.folder.path(path);
        reached.metadata().map(|_| reached).map_err(|error| {
            let fault = Diagnostic::new(
                Code::Unreadable,
                span,
                format!("cannot read {}: {}", quote(written), describe_io(&error)),
            );
            fault.help("paths start from this file's folder").maybe_help(self.folder.suggest(path))
        })
    }
}
