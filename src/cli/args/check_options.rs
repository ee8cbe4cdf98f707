//! The options that can be set on the command line or for one `[[check]]` of a configuration file.
//!
//! The doc comments on the fields are the text of `--help`.

use std::collections::BTreeMap;
use std::path::PathBuf;

use clap::{Args, ValueHint};

use super::given_name::{GivenName, Parameter};
use crate::diagnostic::{Override, Overrides};
use crate::limits::Limits;
use crate::resource::{AccessOptions, Network};
use crate::schematron;
use crate::xinclude::BaseFixup;

const DEFAULT_MAX_ERRORS: usize = 100;

/// The heading in `--help` for the options that shape the report.
pub const REPORT_HEADING: &str = "Report";

/// The options that decide how a set of documents is read and validated.
#[derive(Args, Clone, Debug, Default)]
#[group(skip)]
pub struct CheckOptions {
    /// The schema is in compact syntax (implied by .rnc)
    #[arg(short, long, help_heading = "Schema")]
    pub compact: bool,
    /// The schema's encoding
    #[arg(short, long, value_name = "ENC", help_heading = "Schema")]
    pub encoding: Option<String>,
    /// Take each document's schema from its <?xml-model?>
    #[arg(long, help_heading = "Schema")]
    pub xml_model: bool,
    /// Validate each document against the DTD of its DOCTYPE
    #[arg(long, help_heading = "Schema")]
    pub doctype: bool,
    /// The DTD of xmllint's `--dtdvalid`.
    #[arg(skip)]
    pub dtd: Option<PathBuf>,
    /// Whether the schema was named with xmllint's `--relaxng`, so that it is no DTD whatever its extension.
    #[arg(skip)]
    pub is_relax_ng: bool,
    /// Check only that documents are well-formed XML
    #[arg(long, help_heading = "Schema")]
    #[arg(conflicts_with_all = ["xml_model", "doctype", "valid", "dtdvalid", "schematron", "rules", "phase", "relaxng", "config", "simplified"])]
    pub well_formed: bool,
    /// Skip ID and IDREF checks
    #[arg(short = 'i', long, help_heading = "Schema")]
    pub no_id_check: bool,
    /// Accept what could become valid by adding to it
    #[arg(short, long, help_heading = "Schema")]
    pub feasible: bool,

    /// Run embedded rules, and those of <?xml-model?>
    #[arg(long, help_heading = "Schematron")]
    pub schematron: bool,
    /// Run this Schematron schema; repeatable
    #[arg(long, value_name = "FILE", help_heading = "Schematron")]
    pub rules: Vec<PathBuf>,
    /// The rules' phase, #ALL or #DEFAULT
    #[arg(short, long, value_name = "NAME", help_heading = "Schematron")]
    pub phase: Option<String>,
    /// Add the rules' diagnostics to their messages
    #[arg(short, long, help_heading = "Schematron")]
    pub diagnostics: bool,
    /// Leave out the diagnostics that are in another language
    #[arg(long, value_name = "TAG", hide_short_help = true, help_heading = "Schematron")]
    pub lang: Option<String>,
    /// Set a top-level let or xsl:param to this text; repeatable
    #[arg(long, value_name = "NAME=VALUE", hide_short_help = true, help_heading = "Schematron")]
    pub param: Vec<Parameter>,

    /// Files to take from a directory [default: *.xml]
    #[arg(short, long, help_heading = "Reading")]
    pub glob: Vec<String>,
    /// Process XInclude
    #[arg(long, help_heading = "Reading")]
    pub xinclude: bool,
    /// XInclude adds no xml:base
    #[arg(long, help_heading = "Reading")]
    pub no_base_fixup: bool,
    /// An OASIS XML catalog; repeatable
    #[arg(short = 'C', long, value_name = "FILE", help_heading = "Reading")]
    pub catalog: Vec<PathBuf>,
    /// The catalog that is used where no other applies. Set on xmllint's command lines.
    #[arg(skip)]
    pub system_catalog: Option<PathBuf>,
    /// The directories of xmllint's `--path`.
    #[arg(skip)]
    pub search_paths: Vec<PathBuf>,
    /// Let documents pull in files under DIR; repeatable
    #[arg(long, value_name = "DIR", value_hint = ValueHint::DirPath, help_heading = "Reading")]
    pub allow_path: Vec<PathBuf>,
    /// Set for the checks of a configuration file. Documents may then load files under that file's directory, instead
    /// of under the working directory.
    #[arg(skip)]
    pub excludes_working_directory: bool,
    /// Let documents pull in nothing
    #[arg(long, help_heading = "Reading")]
    pub no_external: bool,
    /// Let documents pull in URLs
    #[arg(long, help_heading = "Reading")]
    pub network: bool,
    /// Download nothing (also spelled --offline)
    #[arg(long, alias = "offline", help_heading = "Reading")]
    pub nonet: bool,
    /// Neither read nor write the cache of downloads
    #[arg(long, help_heading = "Reading")]
    pub no_cache: bool,
    /// Lift the limits on depth and expansion
    #[arg(long, help_heading = "Reading")]
    pub huge: bool,

    /// A warning makes the exit code at least 1
    #[arg(long, help_heading = REPORT_HEADING)]
    pub deny_warnings: bool,
    /// Errors for each document; 0 for all [default: 100]
    #[arg(long, value_name = "N", help_heading = REPORT_HEADING)]
    pub max_errors: Option<usize>,
    /// Report this error code or assertion id as a warning; repeatable
    #[arg(long, value_name = "NAME", hide_short_help = true, help_heading = REPORT_HEADING)]
    pub warn: Vec<GivenName>,
    /// Do not report this error code or assertion id; repeatable
    #[arg(long, value_name = "NAME", hide_short_help = true, help_heading = REPORT_HEADING)]
    pub ignore: Vec<GivenName>,
    /// Set by `--format svrl`, which lists every error and needs a trace of the rules.
    #[arg(skip)]
    pub reports_svrl: bool,
}

/// A mutable reference to one field of `CheckOptions`, by the kind of value that it holds.
pub enum FieldMut<'a> {
    Flag(&'a mut bool),
    Text(&'a mut Option<String>),
    Number(&'a mut Option<usize>),
    Globs(&'a mut Vec<String>),
    Paths(&'a mut Vec<PathBuf>),
    Names(&'a mut Vec<GivenName>),
    Parameters(&'a mut Vec<Parameter>),
}

impl CheckOptions {
    /// Every option with its long name, which is also its key in a configuration file.
    pub fn fields(&mut self) -> [(&'static str, FieldMut<'_>); 27] {
        [
            ("compact", FieldMut::Flag(&mut self.compact)),
            ("encoding", FieldMut::Text(&mut self.encoding)),
            ("xml-model", FieldMut::Flag(&mut self.xml_model)),
            ("doctype", FieldMut::Flag(&mut self.doctype)),
            ("well-formed", FieldMut::Flag(&mut self.well_formed)),
            ("no-id-check", FieldMut::Flag(&mut self.no_id_check)),
            ("feasible", FieldMut::Flag(&mut self.feasible)),
            ("schematron", FieldMut::Flag(&mut self.schematron)),
            ("rules", FieldMut::Paths(&mut self.rules)),
            ("phase", FieldMut::Text(&mut self.phase)),
            ("diagnostics", FieldMut::Flag(&mut self.diagnostics)),
            ("lang", FieldMut::Text(&mut self.lang)),
            ("param", FieldMut::Parameters(&mut self.param)),
            ("glob", FieldMut::Globs(&mut self.glob)),
            ("xinclude", FieldMut::Flag(&mut self.xinclude)),
            ("no-base-fixup", FieldMut::Flag(&mut self.no_base_fixup)),
            ("catalog", FieldMut::Paths(&mut self.catalog)),
            ("allow-path", FieldMut::Paths(&mut self.allow_path)),
            ("no-external", FieldMut::Flag(&mut self.no_external)),
            ("network", FieldMut::Flag(&mut self.network)),
            ("nonet", FieldMut::Flag(&mut self.nonet)),
            ("no-cache", FieldMut::Flag(&mut self.no_cache)),
            ("huge", FieldMut::Flag(&mut self.huge)),
            ("deny-warnings", FieldMut::Flag(&mut self.deny_warnings)),
            ("max-errors", FieldMut::Number(&mut self.max_errors)),
            ("warn", FieldMut::Names(&mut self.warn)),
            ("ignore", FieldMut::Names(&mut self.ignore)),
        ]
    }

    /// Whether an option takes the place of the SCHEMA argument, so that all arguments are documents.
    pub fn replaces_schema(&self) -> bool {
        self.xml_model || self.doctype || self.well_formed
    }

    pub fn limits(&self) -> Limits {
        if self.huge { Limits::HUGE } else { Limits::DEFAULT }
    }

    /// The attributes that XInclude adds to included elements, or None if XInclude is off.
    pub fn xinclude_fixup(&self) -> Option<BaseFixup> {
        if !self.xinclude {
            return None;
        }
        Some(if self.no_base_fixup { BaseFixup::None } else { BaseFixup::Base })
    }

    pub fn schematron_options(&self) -> schematron::CompileOptions {
        let mut parameters = BTreeMap::new();
        // The last value on the command line wins. Those of the configuration file follow them in the list.
        for Parameter { name, value } in &self.param {
            if name.is_from_command_line() || !parameters.contains_key(&name.text) {
                parameters.insert(name.text.clone(), value.clone());
            }
        }
        schematron::CompileOptions {
            phase: self.phase.clone(),
            with_diagnostics: self.diagnostics,
            language: self.lang.clone(),
            parameters,
            with_trace: self.reports_svrl,
        }
    }

    /// What `--warn` and `--ignore` ask for. The command line wins over the configuration file, and then `--warn` wins.
    pub fn overrides(&self) -> Overrides {
        let mut overrides = Overrides::default();
        for from_command_line in [false, true] {
            for (names, action) in [(&self.ignore, Override::Ignore), (&self.warn, Override::Warn)] {
                for name in names.iter().filter(|name| name.is_from_command_line() == from_command_line) {
                    overrides.set(&name.text, action);
                }
            }
        }
        overrides
    }

    /// The number of errors to report for each document, with `usize::MAX` for no limit.
    pub fn max_errors(&self) -> usize {
        match self.max_errors.unwrap_or(DEFAULT_MAX_ERRORS) {
            0 => usize::MAX,
            _ if self.reports_svrl => usize::MAX,
            limit => limit,
        }
    }

    /// Which files and URLs may be loaded.
    pub fn access(&self) -> AccessOptions {
        let network = if self.nonet {
            Network::Never
        } else if self.network {
            Network::ForAll
        } else {
            Network::ForSchemas
        };
        AccessOptions {
            allow_paths: self.allow_path.clone(),
            search_paths: self.search_paths.clone(),
            excludes_working_directory: self.excludes_working_directory,
            no_external: self.no_external,
            network,
            no_cache: self.no_cache,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_option_is_a_field() {
        let command = CheckOptions::augment_args(clap::Command::new(""));
        let options: Vec<_> = command.get_arguments().filter_map(clap::Arg::get_long).collect();
        assert_eq!(options, CheckOptions::default().fields().map(|(name, _)| name));
    }
}
