//! Expands `*` and `?` in arguments, which Windows shells leave to the program.

use std::path::{Path, PathBuf};

/// The matching paths in sorted order. As in a Unix shell, a pattern that matches nothing stays as it is.
pub fn expand(argument: PathBuf) -> Vec<PathBuf> {
    let has_wildcard = |text: &str| text.contains(['*', '?']);
    if argument.to_str().is_none_or(|text| !has_wildcard(text) || text.contains("://")) {
        return vec![argument];
    }
    let mut found = vec![PathBuf::new()];
    for component in argument.components() {
        // A prefix such as `\\?\C:` is not a pattern.
        if let Some(pattern) = component.as_os_str().to_str()
            && has_wildcard(pattern)
            && !pattern.starts_with('\\')
        {
            found = found.iter().flat_map(|directory| matching_entries(directory, pattern)).collect();
        } else {
            for path in &mut found {
                path.push(component);
            }
        }
    }
    found.retain(|path| path.symlink_metadata().is_ok());
    found.sort();
    if found.is_empty() { vec![argument] } else { found }
}

/// The entries of `directory` whose names match `pattern`, ignoring case.
fn matching_entries(directory: &Path, pattern: &str) -> Vec<PathBuf> {
    let lowercase = |text: &str| text.to_lowercase().chars().collect::<Vec<_>>();
    let entries = Path::new(".").join(directory).read_dir().into_iter().flatten().flatten();
    let names = entries.map(|entry| entry.file_name());
    names
        .filter(|name| matches(&lowercase(pattern), &lowercase(&name.to_string_lossy())))
        .map(|name| directory.join(name))
        .collect()
}

/// Whether `pattern` matches all of `name`. Unlike in a glob, brackets and braces are ordinary characters.
fn matches(pattern: &[char], name: &[char]) -> bool {
    // For each length: whether the pattern so far matches that much of the name.
    let mut reached: Vec<_> = (0..=name.len()).map(|length| length == 0).collect();
    for &wanted in pattern {
        let first = reached.iter().position(|&is_reached| is_reached);
        let is_reached = |length: usize| match wanted {
            '*' => first.is_some_and(|first| first <= length),
            _ => length > 0 && reached[length - 1] && (wanted == '?' || wanted == name[length - 1]),
        };
        reached = (0..=name.len()).map(is_reached).collect();
    }
    reached[name.len()]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn wildcards_match_names_in_any_case_and_at_any_step() {
        let directory = tempfile::tempdir().unwrap();
        for name in ["a/é[1].xml", "a/Two.XML", "a/two.xsl", "b/two.xml"].map(|name| directory.path().join(name)) {
            std::fs::create_dir_all(name.parent().unwrap()).unwrap();
            std::fs::write(name, "").unwrap();
        }
        for (pattern, expected) in [
            ("a/*.xml", &["a/Two.XML", "a/é[1].xml"][..]),
            ("a/?[1].*", &["a/é[1].xml"]),
            ("*/two.xsl", &["a/two.xsl"]),
            ("?/t*o.?ml", &["a/Two.XML", "b/two.xml"]),
            ("c/*.xml", &["c/*.xml"]),
        ] {
            let expected: Vec<_> = expected.iter().map(|name| directory.path().join(name)).collect();
            assert_eq!(expand(directory.path().join(pattern)), expected);
        }
    }
}
