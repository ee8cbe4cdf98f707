//! Generates the random documents and expressions on which the optimiser is tested.

use fastrand::Rng;

use crate::xpath::{AttributeSpan, NodeKind, Tree, TreeBuilder};

fn pick<'c>(rng: &mut Rng, choices: &[&'c str]) -> &'c str {
    choices[rng.usize(..choices.len())]
}

pub(super) fn random_tree(rng: &mut Rng) -> Tree {
    let mut builder = TreeBuilder::new(None, AttributeSpan::Name);
    let mut depth = 0;
    let no_namespace = "".into();
    let values: &[&str] = if rng.bool() { &["1", "2", "2.0", "3"] } else { &["1", "2", "x", ""] };
    for _ in 0..30 {
        builder.open_element(&no_namespace, pick(rng, &["a", "b", "c"]), None);
        for name in ["i", "j"].into_iter().take(rng.usize(..3)) {
            builder.add_leaf(NodeKind::Attribute, &no_namespace, name, pick(rng, values), None);
        }
        depth += 1;
        while depth > 1 && rng.u32(..5) > 1 {
            builder.characters(pick(rng, &["", "", "1"]), None);
            builder.close();
            depth -= 1;
        }
    }
    builder.finish()
}

/// Expands the capital letters of a template: Path, Step, Test, Operand, Name test, Axis, Downward step,
/// and Guarded path, whose Key must not be evaluated for the nodes that an Exclusion rejects. X is an XSLT
/// instruction, and Y the body of `xsl:for-each-group`. F is a path through function items, and C a test with them.
/// R is a path and W a test that can be cached or stopped early. They use an Upward path, a Limit on the position, and
/// a Join with a Varying probe.
pub(super) fn expand(rng: &mut Rng, template: &str, depth: u32) -> String {
    let part = |symbol: char| {
        let (simple, nested): (&[&str], &[&str]) = match symbol {
            'P' => (
                &["S", "//N", "//N/@i", "A::N/@i"],
                &[
                    "S/S",
                    "//S",
                    "//N/S",
                    "../S",
                    "S//S",
                    "(P | P)",
                    "(P)[T]",
                    "(P)[T][1]",
                    "(P except P)",
                    "current()/S",
                    "key('text', O)",
                    "key('number', O)[T]",
                    "key('text', O, .)",
                    "f:filter(//N, //N, O)",
                    "(f:filter(//N, (), O) | f:filter(//*, //N, @j))",
                    "f:keyed(//N, (), O)",
                    "f:identity(P, (), ())[T]",
                    "G",
                    "R",
                    "R",
                    "R",
                    "//N[J]",
                    "A::N[J]",
                    "(//N)[J][L]",
                    "X",
                    "X",
                    "F",
                    "F",
                ],
            ),
            'R' => (
                &[
                    "(A::N)[L]",
                    "(S/A::N)[T][L]",
                    "(A::N[T])[last()]",
                    "(../S/A::N)[last()]",
                    "((P)[T])[L]",
                    "A::N[L]",
                    "head(P)",
                    "(A::N | S/A::N)[J]",
                    "(//N | P)[J]",
                    "(//N except .)[J]",
                    "((U/N | A::N) except current())[J][T]",
                    "U/S",
                    "U/N/N[J]",
                    "U//N/S",
                    "U/N[J]/S",
                    "ancestor::*[T]",
                    "(let $v := U/N return $v[J])",
                    "(for $v in P return $v/../N[@i = $v/@j])",
                    "(for $v in //@j return //N[@i = $v]/S)",
                    "(for $v in (1, '1', 2e0, @j, true(), '') return (//N[@i = $v])[1])",
                    "(//N)[position() = index-of(//@i, (O)[1])]",
                    "(//*)[index-of(//*/number(@i), number(current()/@j))[2]]",
                    "$siblings[J]",
                    "$siblings/N[J]",
                    "//N[@i = $own]",
                    "U/N[@j = $own or @i = $siblings/@j]",
                ],
                &[],
            ),
            'U' => (
                &[
                    "..",
                    "../..",
                    "current()/..",
                    "ancestor::a[1]",
                    "ancestor-or-self::*[@j]",
                    "parent::b",
                    "root()",
                    "current()/root(.)",
                ],
                &[],
            ),
            'L' => (
                &["1", "2", "position() = 2", "position() le 2", "3 > position()", "position() > 1", "last()"],
                &[
                    "position() < 3 and T",
                    "position() > 1 and position() <= 3",
                    "position() < 3 and position() = last()",
                ],
            ),
            'J' => (
                &["@i = V", "V = @j", ". = V", "N/@i = V", "N[@i = V]", "@j eq current()/@i"],
                &[
                    "J and J",
                    "(J or J)",
                    "(J or @j = '1')",
                    "T and J",
                    "N[J]",
                    "N/N[J]/S",
                    "A::N[@j][J][1]",
                    "(N | @*)[J]",
                    "(N[J] | N/N[J])",
                    "(let $w := V return @i = $w and J)",
                    "(let $w := @* return $w = V)",
                    "(some $w in N satisfies $w/@j and $w/@i = V)",
                ],
            ),
            'V' => (&["current()/@i", "current()/@j", "current()/N/@i", "$own", "current()/../@i", "O"], &[]),
            'W' => (
                &[
                    "count(P) > 0",
                    "0 = count(P)",
                    "count(P) lt 1",
                    "1 <= count(P)",
                    "count(P) > 1",
                    "S/S/S",
                    "current()/A::N/N/S",
                    "O = A::N/S/@i",
                    "A::N/number(@i) = O",
                    ". = A::N",
                    "O = (A::N | A::N)/@i",
                    "(U/N except .)/@i = O",
                    "O = (A::N/@i, A::N/@j, P)",
                    "(A::N/@i | P) = O",
                    "U/N/@i = O",
                    "count(U/N[T]) > count(N)",
                    "count(//N[J]) = 2",
                    "(some $v in //N satisfies $v/N[J] or $v/@j = V)",
                    "(every $v in //N satisfies not($v/@i = V) or $v/@j)",
                    "(every $v in //N satisfies $v/@j or not($v/@i = V))",
                ],
                &[],
            ),
            'X' => (
                &[
                    "f:sorted(P, (O)[1])",
                    "f:by(P, O, Y)",
                    "f:by(//*, @*, Y)",
                    "f:adjacent(P, string(@i), Y)",
                    "f:starting(//N, N[T], Y)",
                    "f:ending(P, //N/N[1], Y)",
                    "(let $r := (/) return f:substrings(concat(@i, '-', @j), $r/(//N[@i = regex-group(0)], f:call(2)), $r//N[@j = string-length(current())]))",
                    "f:call(O)",
                    "f:apply(P, O)",
                ],
                &[],
            ),
            'Y' => (
                &[
                    "P",
                    "current-group()[T]",
                    "//N[@i = current-grouping-key()]",
                    "//N[@j = current-group()/@i]",
                    "f:call(1)",
                    "f:apply(//N, 2)",
                ],
                &[],
            ),
            'S' => (&["N", "A::N", "@i"], &["A::N[T]", "N[T]", "A::N[T][1]", "A::N[2][T]", "N[T][T]", "N[T][last()]"]),
            'T' => (
                &["@i", "@i = current()/@j", "@j = O", "1", "@i eq current()/@i", ". = O"],
                &[
                    "P",
                    "O = P",
                    "P = O",
                    "not(P)",
                    "T and T",
                    "(T or T)",
                    "empty(P)",
                    "position() < 3",
                    "(some $v in P satisfies $v/@i = O)",
                    "(every $v in P satisfies $v = P)",
                    "(let $v := O return //N[@i = $v])",
                    "count(P) = O",
                    "O != P",
                    "f:some(//*, //N, O)",
                    "C",
                    "C",
                    "W",
                    "W",
                    "W",
                    "W",
                    "R",
                    "G",
                    "(some $v in //N satisfies not($v/@j = '2') and f:endless($v, (), ()) = current()/@i)",
                ],
            ),
            'O' => (
                &["@j", "current()/@i", "'1'", "2", "(1, 3)", "current()/@*", "number(current()/@j)", "false()", "()"],
                &["P", "count(P)", "[O, O]", "array { P }"],
            ),
            'G' => (
                &[
                    "A::N[E][K = current()/@i]",
                    "(//N)[E and K = current()/@j]",
                    "//N[E][K = current()/@i]",
                    "//*[E]/*[../(K) = current()/@i]",
                    "//N[current()[E]][@i = current()/(K)]",
                    "*[E]/*[../(K) = current()/@i]",
                    "A::N[E or current()/@z][K = current()/@i]",
                ],
                &[],
            ),
            'F' => (
                &["[P, P]?2", "array { P }?*[T]", "map { 'k': P }?k/S", "f:identity(?, (), ())(P)"],
                &[
                    "filter(P, function($n) { boolean($n[T]) })",
                    "for-each(//N, function($n) { $n/S })",
                    "(let $v := O return function($n) { $n[@i = $v] })(//N)",
                    "(for $v in //N return function() { $v/S })[2] ! .()",
                    "(let $f := function($n) { $n[@i = current()/@j] } return ($f(//N), $f(P)))",
                    "(P ! root#0)[1] ! .()/S",
                    "key#2('text', O)",
                    "f:filter#3(//N, //N, O)",
                    "fold-left(//N, (), function($all, $n) { $all | $n[T] })",
                    "sort(P, (), function($n) { string($n/@i) })",
                    "(//N ! map { 'i': @i, 'n': . })[?i = current()/@j]?n",
                    "map:merge(//N ! map:entry(string(@i), .), map { 'duplicates': 'combine' })(string(@j))",
                ],
            ),
            'C' => (
                &["position#0() = 2", "name#0() = 'a'", "@i = array { //N/@j }", "[@i, @j] = //N/@j"],
                &[
                    "//N[[@i, @j] = O]",
                    "(some $m in //N ! map { 'i': @i } satisfies $m?i = O)",
                    "(some $f in (for $v in //N return function() { $v/@i }) satisfies $f() = O)",
                    "map:contains(map:merge(P ! map:entry(string(), 1)), string(@i))",
                    "//N[E][function($n) { $n/(K) }(.) = current()/@i]",
                ],
            ),
            'E' => (&["not(@j = '2')"], &[]),
            'K' => (
                &[
                    "f:endless(., (), ())",
                    "doc(concat('j', @j))/substring(., 2)",
                    "substring(unparsed-text(concat('j', @j)), 2)",
                ],
                &[],
            ),
            'N' => (&["a", "b", "*", "node()"], &[]),
            'D' => (
                &["N", "@i", "text()"],
                &[
                    "N[T]",
                    "N[T][1]",
                    "N[last()]",
                    "N[L]",
                    "D/D",
                    "D//D",
                    "(D | D)",
                    "descendant::N[2]",
                    "(D)[T]",
                    "(D except D)",
                    "*[E]/N[../(K) = '1']",
                ],
            ),
            'A' => (
                &[
                    "child",
                    "namespace",
                    "parent",
                    "self",
                    "ancestor",
                    "ancestor-or-self",
                    "descendant",
                    "descendant-or-self",
                    "following",
                    "preceding",
                    "following-sibling",
                    "preceding-sibling",
                ],
                &[],
            ),
            other => return other.to_string(),
        };
        let choices = if depth > 0 && !nested.is_empty() && rng.u32(..4) > 0 { nested } else { simple };
        let chosen = pick(rng, choices);
        expand(rng, chosen, depth.saturating_sub(1))
    };
    template.chars().map(part).collect()
}
