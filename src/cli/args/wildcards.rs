//! `*` and `?` in arguments, which Windows shells leave to the program.

use std::path::{Path, PathBuf};

/// The matching paths in sorted order. As in a Unix shell, a pattern that matches nothing stays as it is.
pub fn expand(argument: PathBuf) -> Vec<PathBuf> {
    let has_wildcard = |text: &str| text.contains(['*', '?']);
    if argument.to_str().is_none_or(|text| !has_wildcard(text) || text.contains("://")) {
        return vec![argument];
    }
    let mut found = vec![PathBuf::new()];
    for component in argument.components() {
        match component.as_os_str().to_str().filter(|step| has_wildcard(step) && !step.starts_with('\\')) {
            Some(pattern) => found = found.iter().flat_map(|folder| matching_entries(folder, pattern)).collect(),
            None => found.iter_mut().for_each(|path| path.push(component)),
        }
    }
    found.retain(|path| path.symlink_metadata().is_ok());
    found.sort();
    if found.is_empty() { vec![argument] } else { found }
}

fn matching_entries(folder: &Path, pattern: &str) -> Vec<PathBuf> {
    let folded = |text: &str| text.to_lowercase().chars().collect::<Vec<_>>();
    let entries = Path::new(".").join(folder).read_dir().into_iter().flatten().flatten();
    let names = entries.map(|entry| entry.file_name());
    names
        .filter(|name| matches(&folded(pattern), &folded(&name.to_string_lossy())))
        .map(|name| folder.join(name))
        .collect()
}

/// Brackets and braces are ordinary characters in a Windows name, so this is not a glob.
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
        let folder = tempfile::tempdir().unwrap();
        for name in ["a/é[1].xml", "a/Two.XML", "a/two.xsl", "b/two.xml"].map(|name| folder.path().join(name)) {
            std::fs::create_dir_all(name.parent().unwrap()).and_then(|()| std::fs::write(name, "")).unwrap();
        }
        for (pattern, expected) in [
            ("a/*.xml", &["a/Two.XML", "a/é[1].xml"][..]),
            ("a/?[1].*", &["a/é[1].xml"]),
            ("*/two.xsl", &["a/two.xsl"]),
            ("?/t*o.?ml", &["a/Two.XML", "b/two.xml"]),
            ("c/*.xml", &["c/*.xml"]),
        ] {
            let expected: Vec<_> = expected.iter().map(|name| folder.path().join(name)).collect();
            assert_eq!(expand(folder.path().join(pattern)), expected);
        }
    }
}
