//! Parses the TOML of a configuration file, and reports each mistake at its position.

use std::io::{self, BufRead, BufReader, Read};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use clap::CommandFactory;
use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::directory::ConfigDirectory;
use crate::cli::args::{CheckOptions, FieldMut, GivenName, Options, Parameter};
use crate::cli::inputs::Globs;
use crate::cli::path_argument::as_url;
use crate::cli::request::Expectation;
use crate::diagnostic::wording::quote;
use crate::diagnostic::{BoxedDiagnostic, Code, Diagnostic, Span, Suggester, Window};
use crate::resource::{Resource, describe_io, gzip};

const MAX_FILE_SIZE: u64 = 16 << 20;

/// The content of one `[[check]]` table.
pub struct CheckTable {
    pub options: CheckOptions,
    pub schema: Option<PathBuf>,
    pub expectation: Expectation,
    /// The strings of the key `files`, each with its span.
    pub files: Vec<(String, Span)>,
    /// The span of the whole value of `files`.
    pub files_span: Span,
}

/// A TOML value with its byte range.
type Value<'t> = Spanned<DeValue<'t>>;

/// Converts parsed TOML into checks, and collects the errors.
struct Reader<'a> {
    /// The text of the whole file, for spans.
    window: Arc<Window>,
    directory: &'a ConfigDirectory,
    suggester: Suggester,
    errors: Vec<BoxedDiagnostic>,
}

/// Reads the checks of a configuration file.
///
/// Each check also gets the options of the `command_line`, which win where an option has only one value.
pub fn read(
    resource: Resource,
    directory: &ConfigDirectory,
    command_line: &CheckOptions,
) -> Result<Vec<CheckTable>, Vec<BoxedDiagnostic>> {
    let source = resource.source;
    let unreadable = |reason: &str| {
        vec![Diagnostic::new(Code::Unreadable, &source, format!("cannot read the project file: {reason}"))]
    };
    let text = read_text(resource.bytes).map_err(|error| unreadable(&describe_io(&error)))?;
    if text.len() as u64 == MAX_FILE_SIZE {
        return Err(unreadable("it is larger than 16 MiB"));
    }
    let text = text.trim_start_matches('\u{FEFF}').replace("\r\n", "\n");
    let window = Window::of_file(source, text.clone());
    let mut reader = Reader { window, directory, suggester: Suggester::default(), errors: Vec::new() };
    let top = DeTable::parse(&text).map_err(|error| {
        vec![reader.error(error.span().unwrap_or_default(), format!("this is not TOML: {}", error.message()))]
    })?;
    let checks = reader.read_checks(top.get_ref(), command_line);
    reader.errors.sort_by_key(|error| error.location.start);
    if reader.errors.is_empty() { Ok(checks) } else { Err(reader.errors) }
}

/// Whether a check has a key that makes sense only with a schema.
fn asks_for_validation(check: &CheckTable) -> bool {
    let options = &check.options;
    let has_schema = check.schema.is_some() || options.xml_model || options.doctype || !options.rules.is_empty();
    has_schema || check.expectation == Expectation::Invalid
}

/// Reads at most `MAX_FILE_SIZE` bytes, and decompresses gzip.
fn read_text(reader: impl Read) -> io::Result<String> {
    let mut reader = BufReader::new(reader);
    if reader.fill_buf()?.starts_with(&gzip::MAGIC) {
        io::read_to_string(gzip::Members::new(reader).take(MAX_FILE_SIZE))
    } else {
        io::read_to_string(reader.take(MAX_FILE_SIZE))
    }
}

impl Reader<'_> {
    fn span(&self, range: Range<usize>) -> Span {
        let text = &self.window.text;
        self.window.span(text.floor_char_boundary(range.start)..text.ceil_char_boundary(range.end)).to_span()
    }

    fn error(&self, range: Range<usize>, message: impl Into<String>) -> BoxedDiagnostic {
        Diagnostic::new(Code::BadConfig, &self.span(range), message)
    }

    /// Reads the top-level table, which may hold only `[[check]]` tables.
    fn read_checks(&mut self, top: &DeTable<'_>, command_line: &CheckOptions) -> Vec<CheckTable> {
        const HELP: &str = "start each check with a line [[check]], and give it files and a schema";
        let mut checks = Vec::new();
        for (key, value) in top {
            if key.get_ref() != "check" {
                let message = format!("the key {} is not known outside a check", quote(key.get_ref()));
                let suggestion = self.suggester.did_you_mean(key.get_ref(), ["check"]);
                self.errors.push(self.error(key.span(), message).help(HELP).maybe_help(suggestion));
            } else if let DeValue::Array(tables) = value.get_ref() {
                for table in tables.iter() {
                    checks.extend(self.read_check(table, command_line));
                }
            } else {
                self.errors.push(self.error(key.span(), "a check needs double brackets").help(HELP));
            }
        }
        if checks.is_empty() && self.errors.is_empty() {
            self.errors.push(self.error(0..0, "the project file has no check").help(HELP));
        }
        checks
    }

    /// Reads one `[[check]]`, or records its errors and returns None.
    fn read_check(&mut self, table: &Value<'_>, command_line: &CheckOptions) -> Option<CheckTable> {
        let entries = match self.convert(table, "a table", DeValue::as_table) {
            Ok(entries) => entries,
            Err(error) => {
                self.errors.push(error);
                return None;
            }
        };
        let mut check = CheckTable {
            options: command_line.clone(),
            schema: None,
            expectation: Expectation::Valid,
            files: Vec::new(),
            files_span: self.span(table.span()),
        };
        let errors_before = self.errors.len();
        for (key, value) in entries {
            if let Err(error) = self.set_key(&mut check, key.get_ref(), key.span(), value) {
                self.errors.push(error);
            }
        }
        // A misspelt key must not also be reported as missing.
        if self.errors.len() > errors_before {
            return None;
        }
        if check.options.well_formed && asks_for_validation(&check) {
            let error = self.error(table.span(), "a check with well-formed = true cannot also validate");
            self.errors.push(error.help("remove well-formed, since validation includes that check"));
            return None;
        }
        let (missing_key, help) = if check.files.is_empty() {
            ("files", "add files = [\"docs/**/*.xml\"]")
        } else if check.schema.is_none() && !check.options.replaces_schema() && check.options.rules.is_empty() {
            ("schema", "add schema = \"main.rng\", xml-model = true, doctype = true, or well-formed = true")
        } else {
            return Some(check);
        };
        self.errors.push(self.error(table.span(), format!("this check names no {missing_key}")).help(help));
        None
    }

    /// Applies one key to `check`. Lists are extended, and a single value from the command line is kept.
    fn set_key(
        &self,
        check: &mut CheckTable,
        key: &str,
        key_range: Range<usize>,
        value: &Value<'_>,
    ) -> Result<(), BoxedDiagnostic> {
        let key = if key == "offline" { "nonet" } else { key };
        let field = check.options.fields().into_iter().find(|(name, _)| *name == key).map(|(_, field)| field);
        match (key, field) {
            ("files", _) => {
                check.files = self.strings(value)?;
                check.files_span = self.span(value.span());
            }
            ("schema", _) => check.schema = Some(self.resolve_path(self.string(value)?, &self.span(value.span()))?),
            ("expect", _) => {
                check.expectation = match self.string(value)? {
                    "valid" => Expectation::Valid,
                    "invalid" => Expectation::Invalid,
                    other => {
                        let error = self.error(value.span(), "expect must be \"valid\" or \"invalid\"");
                        return Err(error.maybe_help(self.suggester.did_you_mean(other, ["valid", "invalid"])));
                    }
                }
            }
            (_, Some(FieldMut::Flag(flag))) => *flag |= self.convert(value, "true or false", DeValue::as_bool)?,
            (_, Some(FieldMut::Text(text))) => {
                text.get_or_insert(self.string(value)?.to_owned());
            }
            (_, Some(FieldMut::Number(number))) => {
                let whole = |value: &DeValue<'_>| {
                    value.as_integer().and_then(|n| usize::from_str_radix(n.as_str(), n.radix()).ok())
                };
                number.get_or_insert(self.convert(value, "a whole number, 0 or more", whole)?);
            }
            (_, Some(FieldMut::Globs(globs))) => {
                globs.extend(self.strings(value)?.into_iter().map(|(glob, _)| glob));
                Globs::new(globs).map_err(|error| self.error(value.span(), error.to_string()))?;
            }
            (_, Some(FieldMut::Paths(paths))) => {
                for (written, span) in self.strings(value)? {
                    paths.push(self.resolve_path(&written, &span)?);
                }
            }
            (_, Some(FieldMut::Names(names))) => {
                for (text, span) in self.strings(value)? {
                    names.push(GivenName { text, location: Some((&span).into()) });
                }
            }
            (_, Some(FieldMut::Parameters(parameters))) => parameters.extend(self.parameters(value)?),
            (_, None) => return Err(self.unknown_key(key, key_range)),
        }
        Ok(())
    }

    /// The error for an unknown key in a check, with a suggestion.
    fn unknown_key(&self, key: &str, range: Range<usize>) -> BoxedDiagnostic {
        let error = self.error(range, format!("the key {} is not known in a check", quote(key)));
        let known =
            CheckOptions::default().fields().map(|(name, _)| name).into_iter().chain(["files", "schema", "expect"]);
        if Options::command().get_arguments().any(|option| option.get_long() == Some(key) && !option.is_hide_set()) {
            return error.help(format!("--{key} concerns the whole run, so it belongs on the command line"));
        }
        let usual = "a check takes files, schema, expect, and long options such as xinclude";
        error.help(usual).maybe_help(self.suggester.did_you_mean(key, known))
    }

    /// Converts a value with `conversion`. If that fails, the error says what was `expected`.
    fn convert<'v, 't, T>(
        &self,
        value: &'v Value<'t>,
        expected: &str,
        conversion: impl Fn(&'v DeValue<'t>) -> Option<T>,
    ) -> Result<T, BoxedDiagnostic> {
        conversion(value.get_ref()).ok_or_else(|| self.error(value.span(), format!("expected {expected}")))
    }

    fn string<'v>(&self, value: &'v Value<'_>) -> Result<&'v str, BoxedDiagnostic> {
        self.convert(value, "a string", DeValue::as_str)
    }

    /// Reads an array of strings, or a single string, with the span of each.
    fn strings(&self, value: &Value<'_>) -> Result<Vec<(String, Span)>, BoxedDiagnostic> {
        let items = value.get_ref().as_array().map_or(std::slice::from_ref(value), |items| items);
        items.iter().map(|item| Ok((self.string(item)?.to_owned(), self.span(item.span())))).collect()
    }

    /// Reads a table of Schematron parameters. A number or a boolean stands for its text.
    fn parameters(&self, table: &Value<'_>) -> Result<Vec<Parameter>, BoxedDiagnostic> {
        let as_text = |value: &DeValue<'_>| match value {
            DeValue::String(text) => Some(text.to_string()),
            DeValue::Integer(number) => {
                i64::from_str_radix(number.as_str(), number.radix()).ok().map(|n| n.to_string())
            }
            DeValue::Float(number) => Some(number.as_str().to_owned()),
            DeValue::Boolean(flag) => Some(flag.to_string()),
            _ => None,
        };
        let mut parameters = Vec::new();
        for (key, value) in self.convert(table, "a table, such as { limit = \"100\" }", DeValue::as_table)? {
            let name = GivenName { text: key.get_ref().to_string(), location: Some((&self.span(key.span())).into()) };
            parameters
                .push(Parameter { name, value: self.convert(value, "a string, a number or a boolean", as_text)? });
        }
        Ok(parameters)
    }

    /// Makes a path relative to the working directory, and checks that it exists. A URL is returned unchanged.
    fn resolve_path(&self, written: &str, span: &Span) -> Result<PathBuf, BoxedDiagnostic> {
        let path = Path::new(written);
        if as_url(path).is_some() || written.starts_with("file:/") {
            return Ok(path.to_owned());
        }
        let resolved = self.directory.resolve(path);
        if let Err(error) = resolved.metadata() {
            let message = format!("cannot read {}: {}", quote(written), describe_io(&error));
            return Err(Diagnostic::new(Code::Unreadable, span, message)
                .help("paths start from this file's folder")
                .maybe_help(self.directory.suggest_name(path)));
        }
        Ok(resolved)
    }
}
