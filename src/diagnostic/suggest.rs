//! Suggestions of what was meant, rationed by the work that they take.

use std::cell::Cell;

use super::wording::quote;

/// Steps that any search may take. A step is about one comparison of characters.
const FREE_STEPS: usize = 10_000;
/// Further steps, which all the searches for one document or schema share.
const RESERVE: usize = 30_000_000;
/// Longer texts are not ranked, since that takes quadratic time.
const LONGEST_RANKED: usize = 80;

/// A search gives its full answer or none, so the order of the candidates never shows.
pub struct Suggester {
    reserve: Cell<usize>,
}

impl Default for Suggester {
    fn default() -> Self {
        Self { reserve: Cell::new(RESERVE) }
    }
}

impl Suggester {
    /// Pays for a search of this many steps, if it can.
    pub fn afford(&self, steps: usize) -> bool {
        let left = self.reserve.get().checked_sub(steps.saturating_sub(FREE_STEPS));
        self.reserve.set(left.unwrap_or(0));
        left.is_some()
    }

    pub fn meter(&self) -> usize {
        self.reserve.get()
    }

    /// For repeating the searches since the meter stood at `before`.
    pub fn receipt(&self, before: usize) -> SearchCost {
        SearchCost { spent: before - self.reserve.get(), ran_dry: before > 0 && self.reserve.get() == 0 }
    }

    /// Pays again, if the same searches would give the same result now.
    pub fn repeat(&self, receipt: SearchCost) -> bool {
        let is_same = !receipt.ran_dry && receipt.spent <= self.reserve.get();
        if is_same {
            self.reserve.update(|reserve| reserve - receipt.spent);
        }
        is_same
    }

    /// The candidate that `written` is likely a misspelling of. Ties go to the first in the alphabet.
    pub fn nearest<'a>(&self, written: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
        let length = written.chars().count();
        let tolerated = (length / 3).clamp(usize::from(length > 1), 3);
        let (most_steps, mut steps, mut best) = (FREE_STEPS + self.reserve.get(), 0, None);
        for candidate in candidates {
            steps += 1 + candidate.len() / 8;
            if steps > most_steps {
                break;
            }
            if candidate == written || candidate.len().abs_diff(written.len()) > tolerated + 2 {
                continue;
            }
            let slips = match written.eq_ignore_ascii_case(candidate) {
                true => Some(0),
                false => slips_within(written, candidate, tolerated, &mut steps),
            };
            best = best.into_iter().chain(slips.map(|slips| (slips, candidate))).min();
        }
        let is_complete = self.afford(steps);
        best.filter(|_| is_complete).map(|(_, candidate)| candidate)
    }

    pub fn did_you_mean<'a>(&self, written: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<String> {
        self.nearest(written, candidates).map(|candidate| format!("did you mean {}?", quote(candidate)))
    }

    /// Puts the candidates nearest to `written` first, or leaves them as they are.
    pub fn rank(&self, written: &str, candidates: &mut [&str]) {
        let is_ranked = |candidate: &str| written.len().max(candidate.len()) <= LONGEST_RANKED;
        let steps = |candidate: &&str| 1 + if is_ranked(candidate) { written.len() * candidate.len() } else { 0 };
        if self.afford(candidates.len()) && self.afford(candidates.iter().map(steps).sum()) {
            candidates.sort_by_cached_key(|candidate| match () {
                () if written.eq_ignore_ascii_case(candidate) => 0,
                () if is_ranked(candidate) => strsim::osa_distance(written, candidate),
                () => LONGEST_RANKED,
            });
        }
    }
}

#[derive(Clone, Copy)]
pub struct SearchCost {
    spent: usize,
    ran_dry: bool,
}

/// The share of two names that is common to both and in the same order, in percent.
pub fn similarity(a: &str, b: &str) -> usize {
    let (a, b) = (a.as_bytes(), b.as_bytes());
    if a.len().max(b.len()) > LONGEST_RANKED.min(2 * a.len().min(b.len())) {
        return 0;
    }
    let mut common = [0; LONGEST_RANKED + 1];
    for x in a {
        let mut diagonal = 0;
        for (index, y) in b.iter().enumerate() {
            let next = if x.eq_ignore_ascii_case(y) { diagonal + 1 } else { common[index].max(common[index + 1]) };
            diagonal = std::mem::replace(&mut common[index + 1], next);
        }
    }
    200 * common[b.len()] / (a.len() + b.len()).max(1)
}

/// The fewest characters changed, added, dropped or swapped between two words, if `most` will do.
fn slips_within(a: &str, b: &str, most: usize, steps: &mut usize) -> Option<usize> {
    let shared = a.floor_char_boundary(a.bytes().zip(b.bytes()).take_while(|(a, b)| a == b).count());
    *steps += 1 + shared;
    let (a, b) = (&a[shared..], &b[shared..]);
    if a.is_empty() && b.is_empty() {
        return Some(0);
    }
    let most = most.checked_sub(1)?;
    let ((a1, after_a1), (b1, after_b1)) = (split_first(a), split_first(b));
    let ((a2, after_a2), (b2, after_b2)) = (split_first(after_a1), split_first(after_b1));
    let edits = [
        (a1.is_some() && b1.is_some(), after_a1, after_b1),
        (a1.is_some(), after_a1, b),
        (b1.is_some(), a, after_b1),
        (a1 == b2 && a2 == b1, after_a2, after_b2),
    ];
    let possible = edits.into_iter().filter(|&(applies, ..)| applies);
    possible.filter_map(|(_, a, b)| slips_within(a, b, most, steps)).min().map(|slips| slips + 1)
}

fn split_first(text: &str) -> (Option<char>, &str) {
    let mut characters = text.chars();
    (characters.next(), characters.as_str())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn slips_are_the_edit_distance() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..20_000 {
            let [a, b]: [String; 2] =
                [(); 2].map(|()| (0..rng.u32(..7)).map(|_| ['a', 'é', 'è'][rng.usize(..3)]).collect());
            let distance = Some(strsim::osa_distance(&a, &b)).filter(|&distance| distance <= 3);
            assert_eq!(slips_within(&a, &b, 3, &mut 0), distance, "{a} {b}");
        }
    }

    #[test]
    fn many_searches_of_many_names_read_few_of_them() {
        let names: Vec<_> = (0..40_000_u64).map(|number| format!("{:036x}", number * 0x9E37_79B9_7F4A)).collect();
        let (speller, mut read) = (Suggester::default(), 0);
        let misspelt = format!("{}x", names[777]);
        let mut search = || speller.nearest(&misspelt, names.iter().map(String::as_str).inspect(|_| read += 1));
        assert_eq!(search(), Some(names[777].as_str()));
        assert_eq!((0..1000).map(|_| search()).last(), Some(None));
        assert!(read < 50 * names.len(), "{read}");
        assert_eq!(speller.nearest("titel", ["para", "title"]), Some("title"));
    }
}
