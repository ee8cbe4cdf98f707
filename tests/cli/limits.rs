//! Past a limit the run ends with exit 2. Below one, size and depth are no trouble.

use crate::support::{ANYTHING, Run, TestDir};

fn check(flags: &str, schema: &str, document: &str) -> Run {
    TestDir::with(&[("s.rnc", schema), ("d.xml", document)]).run(&format!("{flags} s.rnc d.xml"))
}

/// Joins `item(0)` to `item(count - 1)`.
fn each(count: usize, item: impl Fn(usize) -> String) -> String {
    (0..count).map(item).collect()
}

#[track_caller]
fn assert_disabled_by_huge(schema: &str, document: &str) {
    check("", schema, document).expect(2, &["limit", "--huge"]);
    check("--huge", schema, document).expect_silence();
}

#[test]
fn element_depth() {
    let nested = |depth| "<a>".repeat(depth) + &"</a>".repeat(depth);
    check("", ANYTHING, &nested(100_000)).expect_silence();
    assert_disabled_by_huge(ANYTHING, &nested(100_001));
}

#[test]
fn entity_depth_and_expansion() {
    let chain = each(100, |i| format!("<!ENTITY e{i} '&e{};'>", i + 1));
    assert_disabled_by_huge(ANYTHING, &format!("<!DOCTYPE a [{chain}<!ENTITY e100 ''>]><a>&e0;</a>"));
    assert_disabled_by_huge(
        ANYTHING,
        &format!("<!DOCTYPE a [<!ENTITY e '{}'>]><a>{}</a>", "x".repeat(100_000), "&e;".repeat(700)),
    );
    let tower = each(12, |i| format!("<!ENTITY e{} '{}'>", i + 1, format!("&e{i};").repeat(10)));
    for root in ["<a>&e12;</a>", "<a b='&e12;'/>"] {
        check("", ANYTHING, &format!("<!DOCTYPE a [<!ENTITY e0 ''>{tower}]>{root}")).expect(2, &["limit on expansion"]);
    }
}

#[test]
fn inclusions_that_multiply_or_nest() {
    let dir = TestDir::with(&[
        ("any.rnc", ANYTHING),
        ("wide12.xml", "<a/>"),
        ("deep300.xml", "<a/>"),
        ("wide40.rnc", "start |= notAllowed"),
        ("deep300.rnc", ANYTHING),
    ]);
    let including = |name: String, times| {
        format!("<a>{}</a>", format!("<include xmlns='http://www.w3.org/2001/XInclude' href='{name}'/>").repeat(times))
    };
    for i in 0..12 {
        dir.write(format!("wide{i}.xml"), including(format!("wide{}.xml", i + 1), 10));
    }
    for i in 0..40 {
        dir.write(format!("wide{i}.rnc"), format!("include 'wide{}.rnc' ", i + 1).repeat(2));
    }
    for i in 0..300 {
        dir.write(format!("deep{i}.xml"), including(format!("deep{}.xml", i + 1), 1));
        dir.write(format!("deep{i}.rnc"), format!("include 'deep{}.rnc'", i + 1));
    }
    for arguments in ["any.rnc wide0.xml", "any.rnc deep0.xml", "wide0.rnc", "deep0.rnc"] {
        dir.run(&format!("--xinclude {arguments}")).expect(2, &["limit", "--huge"]);
    }
    dir.run("--xinclude --huge deep0.rnc deep0.xml").expect_silence();
}

#[test]
fn schema_depth() {
    let open = "(".repeat(20_000);
    let close = ")".repeat(20_000);
    assert_disabled_by_huge(&format!("element a {{ {open}empty{close} }}"), "<a/>");
    assert_disabled_by_huge(&format!("element a {{ xsd:string {{ pattern = '{open}x{close}' }} }}"), "<a>x</a>");
}

#[test]
fn a_pattern_too_large_to_compile_gives_no_verdict() {
    let facet = format!("xsd:string {{ pattern = '{}' }}", r"\p{L}?".repeat(7000));
    for (content, code_for_ascii) in [(facet.clone(), 0), (format!("string - {facet}"), 1)] {
        let schema = format!("element a {{ {content} }}");
        check("", &schema, "<a>xé</a>").expect(2, &["size of a pattern facet"]);
        // Within ASCII its classes are small.
        check("", &schema, "<a>xx</a>").expect(code_for_ascii, &[]);
    }
}

#[test]
fn counts_in_a_pattern_facet_are_not_expanded() {
    let schema = "element a { xsd:string { pattern = '(((x{1,200}){1,200}){1,200}){1,200}' } }";
    check("", schema, &format!("<a>{}</a>", "x".repeat(1000))).expect_silence();
    check("", schema, "<a>xxy</a>").expect(1, &["does not match"]);
}

#[test]
fn a_long_base_is_rejected_only_where_it_is_used() {
    let nested = |inside| format!("{}{inside}{}", "<a xml:base='d/'>".repeat(50_000), "</a>".repeat(50_000));
    check("--xinclude", ANYTHING, &nested("")).expect_silence();
    check("--xinclude", ANYTHING, &nested("<include xmlns='http://www.w3.org/2001/XInclude' href='x'/>"))
        .expect(2, &["base URI", "limit", "--huge"]);
}

#[test]
fn namespaces_do_not_count_against_inclusions() {
    let declarations = each(5000, |i| format!(" xmlns:p{i}='u{i}'"));
    let inclusions = "<include xmlns='http://www.w3.org/2001/XInclude' href='e.xml'/>".repeat(300);
    let document = format!("<a{declarations}>{inclusions}</a>");
    TestDir::with(&[("s.rnc", ANYTHING), ("e.xml", "<p:e xmlns:p='u'/>"), ("d.xml", &document)])
        .run("--xinclude s.rnc d.xml")
        .expect_silence();
}

#[test]
fn wide_tags_long_chains_and_long_numbers() {
    const MANY: usize = 30_000;
    check("", ANYTHING, &format!("<a {}/>", each(MANY, |i| format!("xmlns:p{i}='u{i}' p{i}:a='' ")))).expect_silence();
    let children = format!("<a>{}</a>", each(MANY, |i| format!("<e{i}/>")));
    for link in ["element eN { empty }, dM", "element eN { empty } & dM", "(element eN { empty }, dM)?"] {
        let chain = each(MANY, |i| {
            format!("d{i} = {}\n", link.replace('N', &i.to_string()).replace('M', &(i + 1).to_string()))
        });
        check("", &format!("start = element a {{ d0 }}\n{chain}d{MANY} = empty"), &children).expect_silence();
    }
    let digits = "7".repeat(100_000);
    check("", "element a { xsd:integer { maxInclusive = '9' } }", &format!("<a>{digits}</a>"))
        .expect(1, &["7… is above the maximum, 9"]);
    check("", "element a { xsd:gYear { minInclusive = '2000' } }", &format!("<a>{digits}</a>")).expect_silence();
}

#[test]
fn a_sequence_that_is_ambiguous_in_exponentially_many_ways() {
    let doubling = each(40, |i| format!("d{} = d{i}, d{i}\n", i + 1));
    let schema = format!("start = element a {{ d40 }} d0 = element b {{ empty }}?\n{doubling}");
    check("", &schema, &format!("<a>{}</a>", "<b/>".repeat(200))).expect_silence();
    check("-s", &schema, "<a/>").expect(2, &["simple syntax", "--huge"]);
}
