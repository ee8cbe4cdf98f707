//! Applies a hook's `files`, `exclude` and `types` to the unchanged files, which pre-commit does not pass.

use std::ffi::OsString;
use std::path::Path;

use regex_automata::meta::Regex;
use regex_automata::util::syntax;
use yaml_rust2::{Yaml, YamlLoader};

use crate::cli::args::PRE_COMMIT_FLAG;
use crate::cli::output::print_stderr;

pub const PRE_COMMIT_CONFIG: &str = ".pre-commit-config.yaml";

/// The extensions to which pre-commit 4.7 gives the type `xml`.
const XML_EXTENSIONS: &str = "csproj fsproj gpx inx kml lpi mscx pom props pyproj resx rng slnx svg targets urdf vbproj \
    vcxproj wixproj wsdl wxi wxl wxs xacro xaml xcscheme xcworkspacedata xhtml xlf xliff xml xsd xsl xslt yin zcml";

/// The filters of the hooks that may have started this run. There are several if they have the same `args`.
pub struct Filters(Vec<Filter>);

/// The conditions under which pre-commit passes a file to one hook.
struct Filter {
    /// The top-level pattern and the hook's own. A path must match all of them.
    files: Vec<Regex>,
    /// The top-level pattern and the hook's own. A path must match none of them.
    exclude: Vec<Regex>,
    needs_xml_extension: bool,
}

impl Filters {
    /// Finds the hook in pre-commit's configuration by `arguments`, which are its `args` and then file names.
    ///
    /// If it is not there, as under `pre-commit try-repo`, the hook's default filter applies. `is_project_hook` is set
    /// for the hook `rng-validate-project`, which takes its checks from a configuration file.
    pub fn load(is_project_hook: bool, arguments: &[OsString]) -> Self {
        let text = std::fs::read_to_string(PRE_COMMIT_CONFIG).unwrap_or_default();
        let documents = YamlLoader::load_from_str(text.trim_start_matches('\u{FEFF}')).unwrap_or_default();
        let config = documents.first().unwrap_or(&Yaml::Null);

        let id = if is_project_hook { "rng-validate-project" } else { "rng-validate" };
        let is_ours = |hook: &Yaml| match hook["entry"].as_str() {
            Some(entry) => entry.contains(PRE_COMMIT_FLAG),
            None => hook["id"].as_str() == Some(id),
        };
        let has_our_arguments = |hook: &Yaml| {
            let written = items(&hook["args"]);
            written.len() <= arguments.len() && written.iter().zip(arguments).all(|(a, b)| a.as_str() == b.to_str())
        };
        let all_hooks = items(&config["repos"]).iter().flat_map(|repository| items(&repository["hooks"]));
        let mut hooks: Vec<_> = all_hooks.filter(|hook| is_ours(hook) && has_our_arguments(hook)).collect();
        let longest = hooks.iter().map(|hook| items(&hook["args"]).len()).max();
        hooks.retain(|hook| Some(items(&hook["args"]).len()) == longest);
        if hooks.is_empty() {
            hooks.push(&Yaml::Null);
        }
        Self(hooks.into_iter().map(|hook| Filter::new(config, hook, is_project_hook)).collect())
    }

    /// Whether any of the hooks would be given `path` if it changed.
    pub fn selects(&self, path: &Path) -> bool {
        self.0.iter().any(|filter| filter.selects(path))
    }
}

impl Filter {
    fn new(config: &Yaml, hook: &Yaml, is_project_hook: bool) -> Self {
        let patterns = |key: &str| [config, hook].iter().filter_map(|table| compile(table[key].as_str()?)).collect();
        let lists_xml = |key: &str| items(&hook[key]).iter().any(|name| name.as_str() == Some("xml"));
        let overrides_types = !hook["types"].is_badvalue() && !lists_xml("types") && !lists_xml("types_or");
        let selects_by_name = overrides_types && hook["files"].as_str().is_some();
        Self {
            files: patterns("files"),
            exclude: patterns("exclude"),
            needs_xml_extension: !is_project_hook && !selects_by_name,
        }
    }

    fn selects(&self, path: &Path) -> bool {
        let name = path.as_os_str().as_encoded_bytes();
        let extension = path.extension().unwrap_or_default();
        let is_xml = || XML_EXTENSIONS.split(' ').any(|known| extension.eq_ignore_ascii_case(known));
        (!self.needs_xml_extension || is_xml())
            && self.files.iter().all(|pattern| pattern.is_match(name))
            && !self.exclude.iter().any(|pattern| pattern.is_match(name))
    }
}

/// The items of a YAML list, or nothing for any other value.
fn items(list: &Yaml) -> &[Yaml] {
    list.as_vec().map_or(&[], Vec::as_slice)
}

/// Compiles a Python regular expression. One that is not supported is ignored, so that too many files are checked
/// and not too few.
fn compile(pattern: &str) -> Option<Regex> {
    // Classes such as `\w` would need Unicode tables that the program does not have.
    let ascii = syntax::Config::new().unicode(false).utf8(false);
    let regex = Regex::new(pattern).ok().or_else(|| Regex::builder().syntax(ascii).build(pattern).ok());
    if regex.is_none() {
        print_stderr(&format!(
            "rng-validate: warning: the pattern {pattern:?} in {PRE_COMMIT_CONFIG} is not supported, and is ignored for unchanged files"
        ));
    }
    regex
}
