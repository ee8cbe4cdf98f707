//! The command line.

use std::io::IsTerminal;
use std::path::PathBuf;

use clap::error::ErrorKind;
use clap::{CommandFactory, Parser, ValueEnum, ValueHint};

use crate::report::{Format, Workspace};
use crate::rules;
use crate::xinclude::Fixup;

const USAGE: &str = "\
rng-validate [OPTIONS] SCHEMA [DOCUMENT]...
       rng-validate [OPTIONS] --xml-model DOCUMENT...";

const EXAMPLES: &str = "\
Exit: 0 valid, 1 invalid or not well-formed, 2 could not be checked.
Examples:
  rng-validate docbook.rng book.xml
  rng-validate -g '*.csl' --format github csl.rnc styles/";

/// Validate XML files, directories or standard input (-) against a RELAX NG schema
#[derive(Parser)]
#[command(version, override_usage = USAGE, after_help = EXAMPLES, args_override_self = true)]
#[command(help_template = "{about}\n{usage-heading} {usage}\n\n{options}{after-help}")]
pub struct Options {
    /// The schema, as a path or an http(s) URL, and then the documents: files, directories, or -
    /// for standard input. With no document, the schema alone is checked
    #[arg(value_name = "SCHEMA DOCUMENT", value_hint = ValueHint::AnyPath)]
    pub paths: Vec<PathBuf>,
    /// The schema is in compact syntax (implied by .rnc)
    #[arg(short, long)]
    pub compact: bool,
    /// Skip ID and IDREF checks
    #[arg(short = 'i', long)]
    pub no_id_check: bool,
    /// Accept what could become valid by adding to it
    #[arg(short, long)]
    pub feasible: bool,
    /// Print the simplified schema
    #[arg(short, long, conflicts_with = "xml_model")]
    pub simplified: bool,
    /// Print the time for loading and for validating
    #[arg(short, long)]
    pub timing: bool,
    /// The schema's encoding
    #[arg(short, long, value_name = "ENC")]
    pub encoding: Option<String>,
    /// An OASIS XML catalog; repeatable
    #[arg(short = 'C', long, value_name = "FILE")]
    pub catalog: Vec<PathBuf>,
    /// Process XInclude
    #[arg(long)]
    xinclude: bool,
    /// XInclude adds no xml:base
    #[arg(long)]
    no_base_fixup: bool,
    /// Take each document's schema from its <?xml-model?>
    #[arg(long)]
    pub xml_model: bool,
    /// Also run embedded Schematron, and what <?xml-model?> names
    #[arg(long)]
    pub schematron: bool,
    /// Also run this Schematron schema; repeatable
    #[arg(long, value_name = "FILE")]
    pub rules: Vec<PathBuf>,
    /// The rules' phase, #ALL or #DEFAULT
    #[arg(short, long, value_name = "NAME")]
    pub phase: Option<String>,
    /// Add the rules' diagnostics to their messages
    #[arg(short, long)]
    diagnostics: bool,
    /// auto, rich, line, json, github or sarif
    #[arg(
        long,
        value_name = "NAME",
        value_enum,
        default_value_t,
        hide_default_value = true,
        hide_possible_values = true
    )]
    format: FormatName,
    /// auto, always or never
    #[arg(
        long,
        value_name = "WHEN",
        value_enum,
        default_value_t,
        hide_default_value = true,
        hide_possible_values = true
    )]
    color: ColorChoice,
    /// Errors for each document; 0 for all
    #[arg(long, value_name = "N", default_value_t = 100)]
    max_errors: usize,
    /// Only the exit code
    #[arg(short, long)]
    pub quiet: bool,
    /// Threads [default: all cores]
    #[arg(short, long, value_name = "N")]
    jobs: Option<usize>,
    /// Files to take from a directory [default: *.xml]
    #[arg(short, long)]
    pub glob: Vec<String>,
    /// Write a Make rule that names every file read
    #[arg(long, value_name = "FILE")]
    pub depfile: Option<PathBuf>,
    /// That rule's target [default: the depfile]
    #[arg(long, value_name = "T", requires = "depfile")]
    pub depfile_target: Option<PathBuf>,
    /// Let documents pull in files under DIR; repeatable
    #[arg(long, value_name = "DIR", value_hint = ValueHint::DirPath)]
    pub allow_path: Vec<PathBuf>,
    /// Let documents pull in nothing
    #[arg(long)]
    pub no_external: bool,
    /// Let documents pull in URLs
    #[arg(long)]
    pub network: bool,
    /// Lift the limits on depth and expansion
    #[arg(long)]
    pub huge: bool,
    /// Print man, bash, zsh, fish or powershell files
    #[arg(long, value_name = "KIND", value_enum, hide_possible_values = true)]
    pub generate: Option<Generated>,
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
        let options = Self::try_parse()?;
        let problem = if options.paths.is_empty() && options.generate.is_none() {
            format!("{} is required", if options.xml_model { "a document" } else { "a schema" })
        } else if options.paths.iter().chain(&options.rules).filter(|path| path.as_os_str() == "-").count() > 1 {
            "standard input (-) can be read only once".to_owned()
        } else if let Some(folder) = options.allow_path.iter().find(|folder| !folder.exists()) {
            format!("--allow-path {}: there is no such directory", folder.display())
        } else {
            return Ok(options);
        };
        Err(usage_error(problem))
    }

    /// None with `--xml-model`.
    pub fn schema(&self) -> Option<&PathBuf> {
        self.paths.first().filter(|_| !self.xml_model)
    }

    pub fn documents(&self) -> &[PathBuf] {
        &self.paths[usize::from(!self.xml_model)..]
    }

    pub fn xinclude(&self) -> Option<Fixup> {
        self.xinclude.then_some(if self.no_base_fixup { Fixup::None } else { Fixup::Base })
    }

    pub fn rule_settings(&self) -> rules::Settings {
        rules::Settings { phase: self.phase.clone(), with_diagnostics: self.diagnostics }
    }

    pub fn max_errors(&self) -> usize {
        match self.max_errors {
            0 => usize::MAX,
            some => some,
        }
    }

    pub fn jobs(&self) -> usize {
        self.jobs
            .filter(|&jobs| jobs > 0)
            .unwrap_or_else(|| std::thread::available_parallelism().map_or(1, usize::from))
    }

    pub fn format(&self) -> Format {
        let on_terminal = std::io::stdout().is_terminal();
        let color = match self.color {
            ColorChoice::Always => true,
            ColorChoice::Never => false,
            ColorChoice::Auto => {
                on_terminal
                    && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty())
                    && std::env::var_os("TERM").is_none_or(|name| name != "dumb")
            }
        };
        match self.format {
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
