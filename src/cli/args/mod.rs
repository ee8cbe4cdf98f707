//! Parses the command line. The doc comments on the fields of the options are the text of `--help`.
//!
//! `-h` must fit one screen, so it leaves out the options that have `hide_short_help`.

mod check_options;
mod first_file;
pub mod generate;
mod given_name;
mod null_device;
mod pre_commit;
mod wildcards;
mod xmllint;

use std::io::IsTerminal;
use std::path::PathBuf;

use clap::error::ErrorKind;
use clap::{ArgAction, CommandFactory, Parser, ValueEnum, ValueHint};

use self::check_options::REPORT_HEADING;
pub use self::check_options::{CheckOptions, FieldMut};
pub use self::given_name::{GivenName, Parameter};
pub use self::pre_commit::PRE_COMMIT_FLAG;
use crate::heap;
use crate::report::{Format, Github, Json, Line, Rich, Sarif, Svrl, Workspace, printable};

const USAGE: &str = "\
rng-validate [OPTIONS] SCHEMA [DOCUMENT]...
       rng-validate [OPTIONS] --xml-model|--doctype|--well-formed DOCUMENT...
       rng-validate [OPTIONS]    (what rng-validate.toml lists)";

const EXAMPLES: &str = "\
Exit: 0 valid, 1 invalid or not well-formed, 2 could not be checked.
Examples:
  rng-validate docbook.rng book.xml
  rng-validate -g '*.csl' --format github csl.rnc styles/";

const RUN_HEADING: &str = "Run";

/// The options and arguments of one run.
#[derive(Parser)]
#[command(about = "Validate XML files, directories or standard input (-) against RELAX NG or a DTD")]
#[command(version, override_usage = USAGE, after_help = EXAMPLES, args_override_self = true)]
#[command(help_template = "{about}\n{usage-heading} {usage}\n\n{all-args}{after-help}")]
#[command(disable_help_flag = true, disable_version_flag = true)]
pub struct Options {
    /// The schema, as a path or an http(s) URL, and then the documents:
    /// files, directories, or - for standard input. With no document,
    /// the schema alone is checked
    #[arg(value_name = "SCHEMA DOCUMENT", value_hint = ValueHint::AnyPath, hide_short_help = true)]
    #[arg(verbatim_doc_comment)]
    paths: Vec<PathBuf>,
    #[command(flatten)]
    pub check: CheckOptions,
    #[command(flatten)]
    xmllint: xmllint::XmllintOptions,
    /// Set if the first file after xmllint's `--noout` turns out to be a document.
    #[arg(skip)]
    starts_with_document: bool,
    /// Set on xmllint's command lines if the report would otherwise be lost.
    #[arg(skip)]
    pub reports_to_stderr: bool,

    /// auto, rich, line, json, github, sarif or svrl
    #[arg(long, value_name = "NAME", value_enum, hide_possible_values = true, help_heading = REPORT_HEADING)]
    format: Option<FormatName>,
    /// auto, always or never
    #[arg(long, value_name = "WHEN", value_enum, hide_possible_values = true, help_heading = REPORT_HEADING)]
    color: Option<ColorChoice>,
    /// Only the exit code
    #[arg(short, long, help_heading = REPORT_HEADING)]
    pub quiet: bool,
    /// Each file's verdict and a summary, on standard error
    #[arg(short, long, help_heading = REPORT_HEADING)]
    pub verbose: bool,
    /// Print the time for loading and for validating
    #[arg(short, long, help_heading = REPORT_HEADING)]
    pub timing: bool,
    /// Print the simplified schema
    #[arg(short, long, conflicts_with_all = ["xml_model", "doctype", "config"], help_heading = REPORT_HEADING)]
    pub simplified: bool,

    /// Check what this project file lists, or those named
    #[arg(long, value_name = "FILE", help_heading = RUN_HEADING)]
    pub config: Option<PathBuf>,
    /// Run as a hook of pre-commit: also check the documents that depend on a changed file.
    #[arg(long, hide = true)]
    pub pre_commit: bool,
    /// Threads [default: all cores]
    #[arg(short, long, value_name = "N", help_heading = RUN_HEADING)]
    jobs: Option<usize>,
    /// Write a Make rule that names every file read
    #[arg(long, value_name = "FILE", help_heading = RUN_HEADING)]
    pub depfile: Option<PathBuf>,
    /// That rule's target [default: the depfile]
    #[arg(long, value_name = "T", requires = "depfile", hide_short_help = true, help_heading = RUN_HEADING)]
    pub depfile_target: Option<PathBuf>,
    /// Log files, caches and threads to standard error
    #[arg(long, help_heading = RUN_HEADING)]
    pub debug: bool,
    /// Print man, bash, zsh, fish or powershell files
    #[arg(long, value_name = "KIND", value_enum, hide_possible_values = true, help_heading = RUN_HEADING)]
    pub generate: Option<GeneratedFile>,
    /// Print the main options (-h) or all (--help)
    #[arg(short, long, action = ArgAction::Help, help_heading = RUN_HEADING)]
    help: (),
    /// Print version
    #[arg(short = 'V', long, action = ArgAction::Version, help_heading = RUN_HEADING)]
    version: (),
}

/// A value of `--format`.
#[derive(Clone, Copy, Default, PartialEq, Eq, ValueEnum)]
enum FormatName {
    #[default]
    Auto,
    Rich,
    Line,
    Json,
    Github,
    Sarif,
    Svrl,
}

/// A value of `--color`.
#[derive(Clone, Copy, Default, ValueEnum)]
enum ColorChoice {
    #[default]
    Auto,
    Always,
    Never,
}

/// A value of `--generate`: the manual page, or the completions for a shell.
#[derive(Clone, Copy, ValueEnum)]
pub enum GeneratedFile {
    Man,
    Bash,
    Zsh,
    Fish,
    Powershell,
}

/// An error in the command line, which is printed with the usage like clap's own errors.
pub fn usage_error(message: impl std::fmt::Display) -> clap::Error {
    Options::command().error(ErrorKind::InvalidValue, printable(&message.to_string()))
}

impl Options {
    /// Parses the process's arguments. `--help` and `--version` are returned as errors, as is usual in clap.
    pub fn from_arguments() -> Result<Self, clap::Error> {
        let mut arguments: Vec<_> = std::env::args_os().collect();
        pre_commit::protect_file_names(&mut arguments);
        let dialect = xmllint::translate(&mut arguments).map_err(usage_error)?;
        let mut options = Self::try_parse_from(arguments)?;
        options.check.reports_svrl = options.format == Some(FormatName::Svrl);
        options.check.no_base_fixup |= options.xmllint.nofixup_base_uris;
        options.check.xinclude |= options.xmllint.nofixup_base_uris || options.xmllint.noxincludenode;
        options.check.doctype |= options.xmllint.valid;
        options.check.dtd = options.xmllint.dtdvalid.clone();
        options.check.is_relax_ng = options.xmllint.relaxng.is_some();
        if cfg!(windows) {
            options.paths = options.paths.into_iter().flat_map(wildcards::expand).collect();
        }
        options.check.search_paths = options.xmllint.search_paths();
        if dialect.is_xmllint {
            options.apply_xmllint_defaults(dialect);
        }
        options.check_consistency(dialect)?;
        Ok(options)
    }

    /// Makes the program behave as the author of an xmllint command line expects.
    fn apply_xmllint_defaults(&mut self, dialect: xmllint::Dialect) {
        self.check.system_catalog = xmllint::system_catalog();
        // xmllint prints errors to standard error, so its users silence the rest and still expect them in the log.
        self.reports_to_stderr = if self.quiet { dialect.has_long_quiet } else { null_device::is_stdout() };

        let check = &self.check;
        let has_phase_without_rules = check.phase.is_some() && check.rules.is_empty();
        let implies_schema =
            self.simplified || check.compact || check.encoding.is_some() || check.schematron || has_phase_without_rules;
        if self.xmllint.noout
            && self.starts_with_schema()
            && !implies_schema
            && !first_file::is_schema(&self.paths[0], check.limits())
        {
            self.starts_with_document = true;
            self.check.well_formed = self.check.rules.is_empty();
        }
    }

    /// Rejects the command lines whose errors clap cannot detect.
    fn check_consistency(&self, dialect: xmllint::Dialect) -> Result<(), clap::Error> {
        let files = self.paths.iter().chain(&self.check.rules).chain(&self.xmllint.relaxng).chain(&self.check.dtd);
        let stdin_count = files.filter(|path| path.as_os_str() == "-").count();
        let is_document =
            |path: &PathBuf| path.extension().is_some_and(|extension| extension == "xml") && path.is_file();
        if self.uses_configuration_file() && stdin_count > 0 {
            return Err(usage_error("standard input (-) cannot be used with a project file"));
        }
        if self.uses_configuration_file() && self.simplified {
            return Err(usage_error("a schema is required"));
        }
        let needs_document =
            self.check.replaces_schema() && self.config.is_none() && self.generate.is_none() && !self.pre_commit;
        if needs_document && self.paths.is_empty() {
            return Err(usage_error("a document is required"));
        }
        if stdin_count > 1 {
            return Err(usage_error("standard input (-) can be read only once"));
        }
        if dialect.has_xmllint_flag
            && self.starts_with_schema()
            && is_document(&self.paths[0])
            && !first_file::is_schema(&self.paths[0], self.check.limits())
        {
            let message = "a schema is required: add --relaxng FILE, or check only the syntax with --well-formed";
            return Err(usage_error(message));
        }
        if let Some(missing) = self.check.allow_path.iter().find(|directory| !directory.exists()) {
            return Err(usage_error(format!("--allow-path {}: there is no such directory", missing.display())));
        }
        Ok(())
    }

    /// Whether the checks come from a configuration file, because of `--config` or because no schema is given.
    pub fn uses_configuration_file(&self) -> bool {
        self.config.is_some() || (self.paths.is_empty() && !self.has_schema_option())
    }

    /// Whether an option says what the documents are checked against.
    fn has_schema_option(&self) -> bool {
        self.xmllint.relaxng.is_some() || self.check.dtd.is_some() || self.check.replaces_schema()
    }

    /// Whether the first positional argument is the schema, and not a document.
    fn starts_with_schema(&self) -> bool {
        !self.uses_configuration_file() && !self.has_schema_option() && !self.starts_with_document
    }

    pub fn schema(&self) -> Option<&PathBuf> {
        if self.starts_with_schema() { self.paths.first() } else { self.xmllint.relaxng.as_ref() }
    }

    pub fn documents(&self) -> &[PathBuf] {
        if self.starts_with_schema() { &self.paths[1..] } else { &self.paths }
    }

    pub fn shows_warnings(&self) -> bool {
        // With xmllint's `--quiet`, the log must still show why the run failed.
        let may_fail_the_run = self.reports_to_stderr && self.check.deny_warnings;
        (!self.quiet || may_fail_the_run) && !self.xmllint.nowarning
    }

    /// The number of threads to use: `--jobs` or the number of cores, within the process's memory limits.
    pub fn thread_count(&self) -> usize {
        let wanted = match self.jobs {
            None | Some(0) => std::thread::available_parallelism().map_or(1, usize::from),
            Some(jobs) => jobs,
        };
        let allowed = wanted.min(heap::max_threads());
        if allowed < wanted {
            log::debug!("the memory limit of the process allows only {allowed} of {wanted} threads");
        }
        allowed
    }

    /// The output format, with `auto` resolved for the stream that the report goes to.
    pub fn format(&self) -> Box<dyn Format> {
        let on_terminal =
            if self.reports_to_stderr { std::io::stderr().is_terminal() } else { std::io::stdout().is_terminal() };
        let color = match self.color.unwrap_or_default() {
            ColorChoice::Always => true,
            ColorChoice::Never => false,
            ColorChoice::Auto => {
                on_terminal
                    && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty())
                    && std::env::var_os("TERM").is_none_or(|name| name != "dumb")
            }
        };
        match self.format.unwrap_or_default() {
            FormatName::Auto if !on_terminal => Box::new(Line { color }),
            FormatName::Auto | FormatName::Rich => {
                let size = if self.reports_to_stderr {
                    terminal_size::terminal_size_of(std::io::stderr())
                } else {
                    terminal_size::terminal_size_of(std::io::stdout())
                };
                let width = size.map_or(usize::MAX, |(width, _)| width.0.into());
                Box::new(Rich { color, width })
            }
            FormatName::Line => Box::new(Line { color }),
            // A whole log is of no use on standard error, and would be printed for valid documents too.
            FormatName::Sarif if self.reports_to_stderr => Box::new(Line { color }),
            FormatName::Svrl => Box::new(Svrl::default()),
            FormatName::Json => Box::new(Json),
            FormatName::Github => Box::new(Github { workspace: Workspace::from_environment() }),
            FormatName::Sarif => Box::new(Sarif { workspace: Workspace::from_environment() }),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// clap also takes the description from the doc comments of the structs, which are not meant for users.
    #[test]
    fn the_description_is_the_one_written_for_users() {
        let command = Options::command();
        assert!(command.get_about().unwrap().to_string().starts_with("Validate XML files"));
        assert!(command.get_long_about().is_none());
    }
}
