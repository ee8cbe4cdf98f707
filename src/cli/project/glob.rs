//! Rewrites a glob as a list of simpler ones, so that each has a directory of its own to start from.

/// The number of globs that one glob may expand to. Each pair of braces multiplies them, and each may walk a directory.
pub const MAX_ALTERNATIVES: usize = 10_000;

/// The characters that are neither escaped nor in a class such as `[a,b]`, with their byte offsets.
fn plain_characters(glob: &str) -> Vec<(usize, char)> {
    let mut plain = Vec::new();
    let mut characters = glob.char_indices().peekable();
    while let Some((offset, character)) = characters.next() {
        match character {
            '\\' => {
                characters.next();
            }
            '[' => {
                characters.next_if(|&(_, next)| matches!(next, '!' | '^'));
                // The first member of a class may be `]`.
                characters.next();
                characters.find(|&(_, next)| next == ']');
            }
            _ => plain.push((offset, character)),
        }
    }
    plain
}

/// Turns `a{b,c}` into `ab` and `ac`, for the first pair of braces. None if there is no pair.
fn split_braces(glob: &str) -> Option<Vec<String>> {
    let mut depth = 0;
    // The opening brace, the commas and the closing brace.
    let mut delimiters = Vec::new();
    for (offset, character) in plain_characters(glob) {
        match (character, depth) {
            ('{', 0) => {
                delimiters.push(offset);
                depth = 1;
            }
            ('{', _) => depth += 1,
            (',', 1) => delimiters.push(offset),
            ('}', 1) => {
                delimiters.push(offset);
                let before = &glob[..delimiters[0]];
                let after = &glob[offset + 1..];
                let choices = delimiters.windows(2).map(|pair| &glob[pair[0] + 1..pair[1]]);
                return Some(choices.map(|choice| format!("{before}{choice}{after}")).collect());
            }
            ('}', 2..) => depth -= 1,
            _ => {}
        }
    }
    None
}

/// Turns `a**b` into `a*b` and `a*/**/*b`, since globset lets `**` cross directories only as a whole step. `None` if
/// `glob` has no such `**`.
fn split_double_star(glob: &str) -> Option<Vec<String>> {
    let stars: Vec<_> = plain_characters(glob).into_iter().filter(|&(_, character)| character == '*').collect();
    for run in stars.chunk_by(|left, right| left.0 + 1 == right.0) {
        let (start, _) = run[0];
        let before = &glob[..start];
        let after = &glob[start + run.len()..];
        let is_whole_step =
            (before.is_empty() || before.ends_with('/')) && (after.is_empty() || after.starts_with('/'));
        if run.len() > 2 || (run.len() == 2 && !is_whole_step) {
            return Some(vec![format!("{before}*{after}"), format!("{before}*/**/*{after}")]);
        }
    }
    None
}

/// Globs that together match what `glob` does. They have no braces, and `**` only as a whole step.
///
/// Returns None if they would exceed `MAX_ALTERNATIVES`.
pub fn alternatives(glob: &str) -> Option<Vec<String>> {
    let mut finished = Vec::new();
    let mut pending = vec![glob.to_owned()];
    while let Some(glob) = pending.pop() {
        match split_braces(&glob).or_else(|| split_double_star(&glob)) {
            Some(parts) => pending.extend(parts.into_iter().rev()),
            None => finished.push(glob),
        }
        if finished.len() + pending.len() > MAX_ALTERNATIVES {
            return None;
        }
    }
    Some(finished)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn braces_and_double_stars_are_expanded_unless_they_are_quoted() {
        for (glob, expected) in [
            ("{a,b{c,}}/{é}", &["a/é", "bc/é", "b/é"][..]),
            (r"\{a,b\}[{]{[,],[]}]}", &[r"\{a,b\}[{][,]", r"\{a,b\}[{][]}]"]),
            ("**/a/**", &["**/a/**"]),
            ("a/**.xml", &["a/*.xml", "a/*/**/*.xml"]),
            (r"a\**[**]{", &[r"a\**[**]{"]),
        ] {
            assert_eq!(alternatives(glob).unwrap(), expected);
        }
        assert_eq!(alternatives(&"{a,b}".repeat(40)), None);
    }
}
