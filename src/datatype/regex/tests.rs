//! Compares the matchers with each other and with brute force, on random inputs with fixed seeds.
//!
//! A *thread* here is one way of matching in an NFA (see `counting.rs`).

use fastrand::Rng;

use super::*;

/// Characters on both sides of the surrogates and of the ends of Unicode.
const EDGES: [char; 9] =
    [' ', 'a', '\u{D7FE}', '\u{D7FF}', '\u{E000}', '\u{E001}', '\u{FFFD}', '\u{10000}', '\u{10FFFF}'];

/// Returns a random character class, and for each of `EDGES` whether the class contains it.
fn random_class(rng: &mut Rng, depth: u32) -> (String, [bool; 9]) {
    let negated = rng.bool();
    let mut membership = [false; 9];
    let mut text = String::from(if negated { "[^" } else { "[" });
    for _ in 0..rng.u32(1..4) {
        let first = rng.usize(..9);
        let (item, members) = match (rng.u32(..8), rng.usize(first..9)) {
            (0, _) => (r"\p{Co}".to_owned(), vec![4, 5]),
            (1, _) => (r"\P{Co}".to_owned(), vec![0, 1, 2, 3, 6, 7, 8]),
            (2, _) => (r"\p{Cn}".to_owned(), vec![2, 3, 8]),
            (3, _) => (r"\w".to_owned(), vec![1, 6, 7]),
            (_, last) => (format!("{}-{}", EDGES[first], EDGES[last]), (first..=last).collect()),
        };
        text += &item;
        for member in members {
            membership[member] = true;
        }
    }
    membership = membership.map(|is_member| is_member != negated);
    if depth > 0 && rng.bool() {
        let (subtracted, taken) = random_class(rng, depth - 1);
        text += &format!("-{subtracted}");
        membership = std::array::from_fn(|index| membership[index] && !taken[index]);
    }
    (text + "]", membership)
}

#[test]
fn character_classes_agree_with_brute_force() {
    let mut rng = Rng::with_seed(1);
    for _ in 0..1500 {
        let (class, membership) = random_class(&mut rng, 2);
        let regex = Regex::new(&class, &Limits::DEFAULT).unwrap();
        // The first values are matched without an automaton.
        for _ in 0..2 {
            assert_eq!(EDGES.map(|c| regex.matches(&c.to_string()).unwrap()), membership, "{class:?}");
        }
    }
}

/// Returns a random expression over `a` and `b`, nested at most `depth` deep.
fn random_expression(rng: &mut Rng, depth: u32) -> String {
    let kind = rng.u32(if depth == 0 { 0..3 } else { 2..12 });
    let min = rng.u32(..4);
    let more = rng.u32(..3);
    let mut part = || random_expression(rng, depth - 1);
    match kind {
        0..3 => ["a", "b", "[ab]"][kind as usize].to_owned(),
        3..6 => part() + &part(),
        6 => format!("({}|{})", part(), part()),
        7 => format!("({}){}", part(), ["?", "*", "+"][more as usize]),
        8 => format!("({}){{{min},}}", part()),
        _ => format!("({}){{{min},{}}}", part(), min + more),
    }
}

/// Matches `text` against the expression `source` with the counting matcher alone. Fails if that needs more than
/// `max_nfa_threads` simultaneous ways of matching at one node.
fn match_by_counting(source: &str, text: &str, max_nfa_threads: usize) -> Result<bool, RegexTooLarge> {
    let ast = syntax::parse(source, None, 100).unwrap();
    counting::matches(&ast, &ast.char_sets(Repertoire::Unicode, usize::MAX).unwrap(), text, max_nfa_threads)
}

#[test]
fn counting_agrees_with_the_dfa() {
    let mut rng = Rng::with_seed(2);
    let mut matched = 0;
    for _ in 0..3000 {
        let source = random_expression(&mut rng, 4);
        let ast = syntax::parse(&source, None, 100).unwrap();
        let dfa =
            Dfa::new(&ast, &[], &ast.char_sets(Repertoire::Unicode, usize::MAX).unwrap(), Repertoire::Ascii).unwrap();
        for length in 0..14 {
            let text: String = (0..length).map(|_| if rng.u32(..3) == 0 { 'b' } else { 'a' }).collect();
            let is_match = match_by_counting(&source, &text, usize::MAX).unwrap();
            assert_eq!(Some(is_match), dfa.matches(&text), "{source} on {text:?}");
            if is_match {
                matched += 1;
            }
        }
    }
    assert!(matched > 4000, "{matched}");
}

#[test]
fn limits_on_words_and_lines_keep_few_threads() {
    let words = "lorem ipsum ".repeat(1500);
    for source in [r"(\w+\s?){1,3000}", r"(\w+\s?){3000}", r"(\w{1,20}\s?){1,3000}", r"(.{1,80}\n?){1,1000}"] {
        assert_eq!(match_by_counting(source, &words, 4), Ok(true), "{source}");
    }
    assert_eq!(match_by_counting(r"(\w+\s?){1,2999}", &words, 4), Ok(false));
    assert_eq!(match_by_counting(r"[ab]*a[ab]{100}", &"ab".repeat(100), 4), Err(RegexTooLarge));
}

#[test]
fn backtracking_finds_what_an_automaton_finds() {
    let mut rng = Rng::with_seed(3);
    for _ in 0..2000 {
        let source = random_expression(&mut rng, 3);
        let text: String = (0..rng.u32(..10)).map(|_| if rng.bool() { 'b' } else { 'a' }).collect();
        // An empty group and a reference to it change nothing, but rule an automaton out.
        let [plain, forced] = [format!("^({source})$"), format!(r"^()\1({source})$")].map(|source| {
            XPathRegex::new(RegexSyntax::XPath, &source, "", &Limits::DEFAULT)
                .unwrap()
                .searcher(&text)
                .unwrap()
                .find(0, &mut 10_000_000)
        });
        assert_eq!(plain, forced, "{source} on {text}");
    }
}

#[test]
fn results_hold_before_and_after_the_states_outgrow_the_table() {
    for unit in ["a", "é"] {
        let regex = Regex::new(&format!("(({unit}{{3}}){{1,50}}){{1,3}}"), &Limits::DEFAULT).unwrap();
        for length in (0..460).chain(0..460) {
            let expected = length % 3 == 0 && (3..=450).contains(&length);
            assert_eq!(regex.matches(&unit.repeat(length)), Ok(expected), "{length} of {unit}");
        }
    }
}

#[test]
fn a_large_count_is_not_unrolled() {
    // Unrolled, these are too large for a DFA, and the counting matcher fails since it may have no threads.
    let limits = Limits { facet_counter_states: 0, ..Limits::DEFAULT };
    for source in [".{0,9999999}", "a.{200000,9999999}", r"(\w+\s?){1,9999999}", "x|.{300000}"] {
        let regex = Regex::new(source, &limits).unwrap();
        assert_eq!(regex.matches(&"añ ".repeat(100_000)), Ok(true), "{source}");
    }
}

#[test]
fn dropping_redundant_bounds_changes_no_result() {
    let mut rng = Rng::with_seed(4);
    let mut matched = 0;
    for _ in 0..150 {
        let [before, body, after] = [(); 3].map(|()| random_expression(&mut rng, 1));
        let count = ["{0,66}", "{66}", "{65,68}", "{66,}"][rng.usize(..4)];
        let quantifier = ["", "?", "{1,2}", "|b{67}"][rng.usize(..4)];
        let source = format!("({before})(({body}){count}){quantifier}({after})").replace('a', "é");
        let regex = Regex::new(&source, &Limits::DEFAULT).unwrap();
        for length in (62..74).chain(128..140) {
            let text = ["é", "b"][rng.usize(..2)].repeat(length);
            let expected = match_by_counting(&source, &text, usize::MAX);
            assert_eq!(regex.matches(&text), expected, "{source} on {text}");
            matched += usize::from(expected == Ok(true));
        }
    }
    assert!(matched > 100, "{matched}");
}
