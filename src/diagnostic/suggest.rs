//! Suggestions for misspelt names ("did you mean …?"), within a budget of work.

use std::cell::Cell;

use super::wording::quote;

/// Steps that any search may take without using the budget. A step is about one comparison of characters.
const FREE_STEPS: usize = 10_000;
/// Further steps, which all the searches for one document or schema share.
const BUDGET: usize = 30_000_000;
/// Longer texts are not ranked, since that takes quadratic time.
const MAX_RANKED_LENGTH: usize = 80;

/// Searches for similar names, for one document or schema. When its budget is used up, only short lists are searched.
///
/// A search gives its full answer or none, so the result never depends on the order of the candidates.
#[derive(Debug)]
pub struct Suggester {
    budget: Cell<usize>,
}

/// The budget that some searches have used. A cached result is charged with it again, so that caching changes no report.
#[derive(Clone, Copy, Debug)]
pub struct SearchCost {
    steps: usize,
    exhausted_budget: bool,
}

impl Default for Suggester {
    fn default() -> Self {
        Self { budget: Cell::new(BUDGET) }
    }
}

impl Suggester {
    /// Charges the budget for a search of this many steps. False if it is too small, and it is then used up.
    pub fn try_charge(&self, steps: usize) -> bool {
        let left = self.budget.get().checked_sub(steps.saturating_sub(FREE_STEPS));
        self.budget.set(left.unwrap_or(0));
        left.is_some()
    }

    /// The steps that are left in the budget.
    pub fn remaining_budget(&self) -> usize {
        self.budget.get()
    }

    /// The cost of the searches since the budget stood at `before`.
    pub fn cost_since(&self, before: usize) -> SearchCost {
        SearchCost { steps: before - self.budget.get(), exhausted_budget: before > 0 && self.budget.get() == 0 }
    }

    /// Charges `cost` again, if repeating those searches now would give the same result. Otherwise returns false.
    pub fn try_charge_again(&self, cost: SearchCost) -> bool {
        if cost.exhausted_budget || cost.steps > self.budget.get() {
            return false;
        }
        self.budget.update(|budget| budget - cost.steps);
        true
    }

    /// The candidate that `written` is likely a misspelling of. Ties go to the first in the alphabet. `None` if no
    /// candidate is close enough, or the budget is spent.
    pub fn nearest<'a>(&self, written: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
        let max_distance = match written.chars().count() {
            0 | 1 => 0,
            length => (length / 3).clamp(1, 3),
        };
        let max_steps = FREE_STEPS + self.budget.get();
        let mut steps = 0;
        let mut best = None;
        for candidate in candidates {
            steps += 1 + candidate.len() / 8;
            if steps > max_steps {
                break;
            }
            if candidate == written || candidate.len().abs_diff(written.len()) > max_distance + 2 {
                continue;
            }
            let distance = if written.eq_ignore_ascii_case(candidate) {
                Some(0)
            } else {
                edit_distance(written, candidate, max_distance, &mut steps)
            };
            if let Some(distance) = distance
                && best.is_none_or(|best| (distance, candidate) < best)
            {
                best = Some((distance, candidate));
            }
        }
        let is_complete = self.try_charge(steps);
        if is_complete { best.map(|(_, candidate)| candidate) } else { None }
    }

    pub fn did_you_mean<'a>(&self, written: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<String> {
        self.nearest(written, candidates).map(|candidate| format!("did you mean {}?", quote(candidate)))
    }

    /// Sorts the candidates by their edit distance from `written`, if the budget allows it.
    pub fn rank(&self, written: &str, candidates: &mut [&str]) {
        // Adding up the cost is itself a step for each candidate.
        let can_count = self.try_charge(candidates.len());
        if !can_count {
            return;
        }
        let is_ranked = |candidate: &str| written.len().max(candidate.len()) <= MAX_RANKED_LENGTH;
        let steps = |candidate: &&str| 1 + if is_ranked(candidate) { written.len() * candidate.len() } else { 0 };
        let can_sort = self.try_charge(candidates.iter().map(steps).sum());
        if !can_sort {
            return;
        }
        candidates.sort_by_cached_key(|candidate| {
            if written.eq_ignore_ascii_case(candidate) {
                0
            } else if is_ranked(candidate) {
                strsim::osa_distance(written, candidate)
            } else {
                MAX_RANKED_LENGTH
            }
        });
    }
}

/// The length of the longest common subsequence of two names, in percent of their mean length, ignoring ASCII case.
/// Zero if they are very long, or differ much in length.
pub fn similarity(a: &str, b: &str) -> usize {
    let a = a.as_bytes();
    let b = b.as_bytes();
    if a.len().max(b.len()) > MAX_RANKED_LENGTH.min(2 * a.len().min(b.len())) {
        return 0;
    }
    // One row of the usual table for the longest common subsequence.
    let mut row = [0; MAX_RANKED_LENGTH + 1];
    for x in a {
        let mut diagonal = 0;
        for (index, y) in b.iter().enumerate() {
            let next = if x.eq_ignore_ascii_case(y) { diagonal + 1 } else { row[index].max(row[index + 1]) };
            diagonal = row[index + 1];
            row[index + 1] = next;
        }
    }
    200 * row[b.len()] / (a.len() + b.len()).max(1)
}

/// The fewest characters that must be replaced, removed, inserted or swapped to turn `a` into `b`.
/// None if that is more than `max_distance`. The work is added to `steps`.
fn edit_distance(a: &str, b: &str, max_distance: usize, steps: &mut usize) -> Option<usize> {
    let common_prefix = a.floor_char_boundary(a.bytes().zip(b.bytes()).take_while(|(a, b)| a == b).count());
    *steps += 1 + common_prefix;
    let a = &a[common_prefix..];
    let b = &b[common_prefix..];
    if a.is_empty() && b.is_empty() {
        return Some(0);
    }
    let max_distance = max_distance.checked_sub(1)?;
    let (a1, after_a1) = split_first(a);
    let (b1, after_b1) = split_first(b);
    let (a2, after_a2) = split_first(after_a1);
    let (b2, after_b2) = split_first(after_b1);
    // Whether each kind of edit is possible, and what is left of the two texts after it.
    let replace = (a1.is_some() && b1.is_some(), after_a1, after_b1);
    let remove = (a1.is_some(), after_a1, b);
    let insert = (b1.is_some(), a, after_b1);
    let swap = (a1 == b2 && a2 == b1, after_a2, after_b2);
    let possible = [replace, remove, insert, swap].into_iter().filter(|&(is_possible, ..)| is_possible);
    let rest = possible.filter_map(|(_, a, b)| edit_distance(a, b, max_distance, steps)).min()?;
    Some(rest + 1)
}

fn split_first(text: &str) -> (Option<char>, &str) {
    let mut characters = text.chars();
    (characters.next(), characters.as_str())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_bounded_edit_distance_agrees_with_strsim() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..20_000 {
            let [a, b]: [String; 2] =
                [(); 2].map(|()| (0..rng.u32(..7)).map(|_| ['a', 'é', 'è'][rng.usize(..3)]).collect());
            let distance = Some(strsim::osa_distance(&a, &b)).filter(|&distance| distance <= 3);
            assert_eq!(edit_distance(&a, &b, 3, &mut 0), distance, "{a} {b}");
        }
    }

    #[test]
    fn many_searches_of_many_names_read_few_of_them() {
        let names: Vec<_> = (0..40_000_u64).map(|number| format!("{:036x}", number * 0x9E37_79B9_7F4A)).collect();
        let suggester = Suggester::default();
        let mut read = 0;
        let misspelt = format!("{}x", names[777]);
        let mut search = || suggester.nearest(&misspelt, names.iter().map(String::as_str).inspect(|_| read += 1));
        assert_eq!(search(), Some(names[777].as_str()));
        assert_eq!((0..1000).map(|_| search()).last(), Some(None));
        assert!(read < 50 * names.len(), "{read}");
        assert_eq!(suggester.nearest("titel", ["para", "title"]), Some("title"));
    }
}
