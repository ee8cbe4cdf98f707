//! The command line.

use std::io::IsTerminal;
use std::path::PathBuf;

use clap::error::ErrorKind;
use clap::{ArgAction, CommandFactory, Parser, ValueEnum, ValueHint};

use super::check_options::{CheckOptions, REPORT};
use super::{hook, wildcards, xmllint};
use crate::heap;
use crate::report::{Format, Workspace};

const USAGE: &str = "\
rng-validate [OPTIONS] SCHEMA [DOCUMENT]...
       rng-validate [OPTIONS] --xml-model DOCUMENT...
       rng-validate [OPTIONS]    (what rng-validate.toml lists)";

const EXAMPLES: &str = "\
Exit: 0 valid, 1 invalid or not well-formed, 2 could not be checked.
Examples:
  rng-validate docbook.rng book.xml
  rng-validate -g '*.csl' --format github csl.rnc styles/";

const RUN: &str = "Run";

/// Validate XML files, directories or standard input (-) against a RELAX NG schema
#[derive(Parser)]
#[command(version, override_usage = USAGE, after_help = EXAMPLES, args_override_self = true)]
#[command(help_template = "{about}\n{usage-heading} {usage}\n\n{all-args}{after-help}")]
#[command(disable_help_flag = true, disable_version_flag = true)]
pub struct Options {
    /// The schema, as a path or an http(s) URL, and then the documents: files, directories, or -
    /// for standard input. With no document, the schema alone is checked
    #[arg(value_name = "SCHEMA DOCUMENT", value_hint = ValueHint::AnyPath, hide_short_help = true)]
    paths: Vec<PathBuf>,
    #[command(flatten)]
    pub check: CheckOptions,
    #[command(flatten)]
    xmllint: xmllint::Spellings,

    /// auto, rich, line, json, github or sarif
    #[arg(long, value_name = "NAME", value_enum, hide_possible_values = true, help_heading = REPORT)]
    format: Option<FormatName>,
    /// auto, always or never
    #[arg(long, value_name = "WHEN", value_enum, hide_possible_values = true, help_heading = REPORT)]
    color: Option<ColorChoice>,
    /// Only the exit code
    #[arg(short, long, help_heading = REPORT)]
    pub quiet: bool,
    /// Each file's verdict and a summary, on standard error
    #[arg(short, long, help_heading = REPORT)]
    pub verbose: bool,
    /// Print the time for loading and for validating
    #[arg(short, long, help_heading = REPORT)]
    pub timing: bool,
    /// Print the simplified schema
    #[arg(short, long, conflicts_with_all = ["xml_model", "config"], help_heading = REPORT)]
    pub simplified: bool,

    /// Check what this project file lists, or those named
    #[arg(long, value_name = "FILE", help_heading = RUN)]
    pub config: Option<PathBuf>,
    /// Run as a hook of pre-commit: also check the documents that depend on a changed file.
    #[arg(long, hide = true)]
    pub pre_commit: bool,
    /// Threads [default: all cores]
    #[arg(short, long, value_name = "N", help_heading = RUN)]
    jobs: Option<usize>,
    /// Write a Make rule that names every file read
    #[arg(long, value_name = "FILE", help_heading = RUN)]
    pub depfile: Option<PathBuf>,
    /// That rule's target [default: the depfile]
    #[arg(long, value_name = "T", requires = "depfile", help_heading = RUN)]
    pub depfile_target: Option<PathBuf>,
    /// Log files, caches and threads to standard error
    #[arg(long, help_heading = RUN)]
    pub debug: bool,
    /// Print man, bash, zsh, fish or powershell files
    #[arg(long, value_name = "KIND", value_enum, hide_possible_values = true, help_heading = RUN)]
    pub generate: Option<Generated>,
    /// Print help
    #[arg(short, long, action = ArgAction::HelpShort, help_heading = RUN)]
    help: (),
    /// Print version
    #[arg(short = 'V', long, action = ArgAction::Version, help_heading = RUN)]
    version: (),
}

#[derive(Clone, Copy, Default, PartialEq, Eq, ValueEnum)]
enum FormatName {
    #[default]
    Auto,
    Rich,
    Line,
    Json,
    Github,
    Sarif,
}

#[derive(Clone, Copy, Default, ValueEnum)]
enum ColorChoice {
    #[default]
    Auto,
    Always,
    Never,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Generated {
    Man,
    Bash,
    Zsh,
    Fish,
    Powershell,
}

pub fn usage_error(message: impl std::fmt::Display) -> clap::Error {
    Options::command().error(ErrorKind::InvalidValue, crate::report::printable(&message.to_string()))
}

impl Options {
    pub fn from_arguments() -> Result<Self, clap::Error> {
        let mut arguments: Vec<_> = std::env::args_os().collect();
        hook::protect_file_names(&mut arguments);
        let is_xmllint = xmllint::translate(&mut arguments).map_err(usage_error)?;
        let mut options = Self::try_parse_from(arguments)?;
        options.check.no_base_fixup |= options.xmllint.nofixup_base_uris;
        options.check.xinclude |= options.xmllint.nofixup_base_uris || options.xmllint.noxincludenode;
        if cfg!(windows) {
            options.paths = options.paths.into_iter().flat_map(wildcards::expand).collect();
        }
        options.problem(is_xmllint).map_or(Ok(options), |problem| Err(usage_error(problem)))
    }

    fn problem(&self, is_xmllint: bool) -> Option<String> {
        let files = self.paths.iter().chain(&self.check.rules).chain(&self.xmllint.relaxng);
        let piped = files.filter(|path| path.as_os_str() == "-").count();
        let is_document = |path: &PathBuf| path.extension().is_some_and(|extension| extension == "xml");
        let problem = if self.is_for_project() && piped > 0 {
            "standard input (-) cannot be used with a project file"
        } else if self.is_for_project() && self.simplified {
            "a schema is required"
        } else if self.check.xml_model
            && self.paths.is_empty()
            && self.config.is_none()
            && self.generate.is_none()
            && !self.pre_commit
        {
            "a document is required"
        } else if piped > 1 {
            "standard input (-) can be read only once"
        } else if is_xmllint && self.xmllint.relaxng.is_none() && self.schema().is_some_and(is_document) {
            "a schema is required, since well-formedness is not checked alone: add --relaxng FILE"
        } else {
            let missing = self.check.allow_path.iter().find(|folder| !folder.exists())?;
            return Some(format!("--allow-path {}: there is no such directory", missing.display()));
        };
        Some(problem.to_owned())
    }

    pub fn is_for_project(&self) -> bool {
        self.config.is_some() || (self.paths.is_empty() && self.xmllint.relaxng.is_none() && !self.check.xml_model)
    }

    fn starts_with_schema(&self) -> bool {
        !self.is_for_project() && !self.check.xml_model && self.xmllint.relaxng.is_none()
    }

    pub fn schema(&self) -> Option<&PathBuf> {
        if self.starts_with_schema() { self.paths.first() } else { self.xmllint.relaxng.as_ref() }
    }

    pub fn documents(&self) -> &[PathBuf] {
        &self.paths[usize::from(self.starts_with_schema())..]
    }

    pub fn shows_warnings(&self) -> bool {
        !self.quiet && !self.xmllint.nowarning
    }

    pub fn jobs(&self) -> usize {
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

    pub fn format(&self) -> Format {
        let on_terminal = std::io::stdout().is_terminal();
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
            FormatName::Auto if !on_terminal => Format::Line { color },
            FormatName::Auto | FormatName::Rich => {
                let width =
                    terminal_size::terminal_size_of(std::io::stdout()).map_or(usize::MAX, |(width, _)| width.0.into());
                Format::Rich { color, width }
            }
            FormatName::Line => Format::Line { color },
            FormatName::Json => Format::Json,
            FormatName::Github => Format::Github(Workspace::from_environment()),
            FormatName::Sarif => Format::Sarif(Workspace::from_environment()),
        }
    }
}
