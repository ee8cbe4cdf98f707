//! Accepts xmllint's option names, so that its command lines work with only the program's name changed.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use clap::Args;

use crate::cli::path_argument::{as_url, is_pipe, local_path};
use crate::cli::root_element;
use crate::diagnostic::Outcome;
use crate::limits::Limits;
use crate::schema::SCHEMATRON_NAMESPACES;

/// The options that exist only for compatibility with xmllint, and are hidden from `--help`.
#[derive(Args)]
#[group(skip)]
pub struct XmllintOptions {
    #[arg(long, hide = true, value_name = "FILE", conflicts_with_all = ["config", "xml_model"])]
    pub relaxng: Option<PathBuf>,
    /// Validation always comes after XInclude, so `--postvalid` means the same.
    #[arg(long, hide = true, alias = "postvalid")]
    pub valid: bool,
    #[arg(long, hide = true, value_name = "FILE", conflicts_with = "config")]
    pub dtdvalid: Option<PathBuf>,
    #[arg(long, hide = true)]
    pub noout: bool,
    /// These ask for what is always done.
    #[arg(long, hide = true, aliases = ["loaddtd", "dtdattr", "stream"])]
    noent: bool,
    #[arg(long, hide = true, value_name = "DIRS")]
    path: Vec<OsString>,
    #[arg(long, hide = true)]
    pub noxincludenode: bool,
    #[arg(long, hide = true)]
    pub nofixup_base_uris: bool,
    #[arg(long, hide = true)]
    pub nowarning: bool,
}

impl XmllintOptions {
    /// The directories of `--path`. Spaces separate them, and so does the separator of `PATH`.
    pub fn search_paths(&self) -> Vec<PathBuf> {
        let mut directories = Vec::new();
        for part in self.path.iter().flat_map(std::env::split_paths) {
            if part.is_dir() {
                directories.push(part);
            } else {
                directories.extend(part.to_string_lossy().split_ascii_whitespace().map(PathBuf::from));
            }
        }
        directories
    }
}

/// The catalog that xmllint reads by default, unless `XML_CATALOG_FILES` replaces it.
pub fn system_catalog() -> Option<PathBuf> {
    // On Windows, any user could create this path.
    let is_used = cfg!(unix) && std::env::var_os("XML_CATALOG_FILES").is_none();
    is_used.then(|| "/etc/xml/catalog".into())
}

/// What the flags of a command line say about the program that it was written for.
#[derive(Clone, Copy)]
pub struct Dialect {
    /// Whether the command line is xmllint's, and so gets xmllint's defaults.
    pub is_xmllint: bool,
    /// Whether it has any flag that comes from xmllint. One such as `--nonet` is also used on our own command lines.
    pub has_xmllint_flag: bool,
    /// Whether it has `--quiet`, and not only `-q`, which xmllint lacks.
    pub has_long_quiet: bool,
}

/// The flags that make a command line xmllint's, separated by spaces.
const DEFINING_FLAGS: &str = "relaxng noout valid postvalid dtdvalid";
/// The supported flags that come from xmllint.
const XMLLINT_FLAGS: &str = "relaxng valid postvalid dtdvalid noout noent loaddtd dtdattr stream nonet noxincludenode nofixup-base-uris nowarning path";
/// The flags that both programs have. As in xmllint, they may be written with one dash.
const SHARED_FLAGS: &str = "xinclude huge timing quiet version schematron";

/// Groups of xmllint's flags that are rejected, each with the advice for the error message.
const UNSUPPORTED_FLAGS: &[(&str, &str)] = &[
    ("schema", "W3C XML Schema is not supported; keep xmllint for it, or name a RELAX NG schema with --relaxng"),
    ("dtdvalidfpi", "name the DTD's file with --dtdvalid"),
    ("html xmlout htmlout nodefdtd", "HTML is neither read nor written; XHTML needs no flag"),
    (
        "output pretty encode c14n c14n11 exc-c14n compress dropdtd nsclean copy debug debugent auto",
        "documents are checked, and never printed or rewritten; keep xmllint for that",
    ),
    ("xpath pattern shell", "documents are not queried; to check them with XPath, pass Schematron with --rules"),
    ("catalogs", "SGML catalogs are not read; name an XML catalog with -C or XML_CATALOG_FILES"),
    ("nocatalogs", "to read no catalog, leave the flag out and set XML_CATALOG_FILES to an empty value"),
    ("load-trace", "to list the files that were read, pass --depfile FILE"),
    ("recover", "a document that is not well-formed is never accepted"),
    ("maxmem max-ampl", "the limits are fixed, and --huge lifts them"),
    ("noenc", "a document's own declaration of its encoding always counts"),
    ("oldxml10", "names in documents always follow the fifth edition of XML 1.0"),
    (
        "sax sax1 walker push pushsmall memory nocompact nodict nocdata noblanks pedantic repeat testIO chkregister insert",
        "it tunes xmllint's parser, and means nothing here; leave it out",
    ),
];

fn contains_word(words: &str, wanted: &str) -> bool {
    words.split(' ').any(|word| word == wanted)
}

/// What the argument after `--schematron` is. xmllint's flag takes a file of rules, and this program's takes nothing.
enum SchematronArgument {
    /// A Schematron schema.
    Rules,
    /// A document, a schema or another option.
    Other,
    /// A URL, which cannot be a document.
    Url,
    /// A file that cannot be inspected, with the reason.
    Unknown(String),
}

/// Classifies the argument after `--schematron` by its extension, or else by its root element.
fn classify(argument: &Path, limits: Limits) -> SchematronArgument {
    let path = local_path(argument);
    if path.extension().is_some_and(|extension| extension == "sch") {
        return SchematronArgument::Rules;
    }
    if as_url(&path).is_some() {
        return SchematronArgument::Url;
    }
    if is_pipe(&path) {
        return SchematronArgument::Unknown("it cannot be read twice".to_owned());
    }
    if !path.is_file() {
        return SchematronArgument::Other;
    }
    match root_element::namespace(&path, limits) {
        Ok(namespace) if SCHEMATRON_NAMESPACES.contains(&namespace.as_str()) => SchematronArgument::Rules,
        Err(error) if error.outcome() == Outcome::Unchecked => SchematronArgument::Unknown(error.message.to_string()),
        // A file that is not well-formed fails as a document too.
        Ok(_) | Err(_) => SchematronArgument::Other,
    }
}

/// The argument without its one or two leading dashes, or None if it is not a flag.
fn flag_name(argument: &OsString) -> Option<&str> {
    let rest = argument.to_str()?.strip_prefix('-')?;
    Some(rest.strip_prefix('-').unwrap_or(rest))
}

/// Rewrites xmllint's flags in place so that clap accepts them.
///
/// An error is the message for a flag that is not supported.
pub fn translate(arguments: &mut [OsString]) -> Result<Dialect, String> {
    let options_end = arguments.iter().position(|argument| argument == "--").unwrap_or(arguments.len());
    let options = &mut arguments[..options_end];
    let given: Vec<_> = options.iter().filter_map(flag_name).filter_map(|flag| flag.split('=').next()).collect();
    let has = |names| given.iter().any(|name| contains_word(names, name));
    let is_xmllint = has(DEFINING_FLAGS);
    let has_xmllint_flag = has(XMLLINT_FLAGS);
    let has_long_quiet = has("quiet");
    let mut has_schema = has("relaxng");
    let limits = if has("huge") { Limits::HUGE } else { Limits::DEFAULT };
    for index in 0..options.len() {
        let Some(name) = flag_name(&options[index]) else { continue };
        let next = Path::new(options.get(index + 1).map_or("".as_ref(), OsString::as_os_str));
        let next_is_not_a_format = next.extension().is_some() || next.as_os_str().as_encoded_bytes().starts_with(b"-");
        let name = match name {
            "o" if is_xmllint => "output",
            // xmllint's flag prints the document's tree. Elsewhere it is our own.
            "debug" if !is_xmllint => continue,
            name => name,
        };
        if let Some((_, advice)) = UNSUPPORTED_FLAGS.iter().find(|(names, _)| contains_word(names, name)) {
            return Err(format!("xmllint's --{name} is not supported: {advice}"));
        }
        let our_name = match name {
            "format" if is_xmllint && next_is_not_a_format => {
                return Err("xmllint's --format is not supported: documents are never printed, and here it names the report's format".to_owned());
            }
            "schematron" if has_xmllint_flag => match classify(next, limits) {
                SchematronArgument::Rules | SchematronArgument::Url if has_schema => "rules",
                SchematronArgument::Rules => {
                    has_schema = true;
                    "relaxng"
                }
                SchematronArgument::Unknown(reason) if is_xmllint => {
                    return Err(format!(
                        "cannot detect whether {} after --schematron holds rules or a document: {reason}; \
                         pass rules with --rules, or put --schematron last to run embedded rules",
                        next.display()
                    ));
                }
                _ => name,
            },
            _ if contains_word(XMLLINT_FLAGS, name) || contains_word(SHARED_FLAGS, name) => name,
            _ => continue,
        };
        options[index] = format!("--{our_name}").into();
    }
    Ok(Dialect { is_xmllint, has_xmllint_flag, has_long_quiet })
}
