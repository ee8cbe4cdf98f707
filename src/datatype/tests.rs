//! Shows how datatypes, calendar values and XPath's regular expressions are used on their own.

use super::calendar::{DateTime, Duration};
use super::*;

fn xsd(name: &str, parameters: &[(&str, &str)]) -> Datatype {
    let mut datatype = Datatype::new(Library::Xsd, name).unwrap();
    for (name, value) in parameters {
        datatype.add_parameter(name, value, &Limits::DEFAULT).unwrap();
    }
    datatype
}

fn assert_accepts_only(datatype: &Datatype, valid: &[&str], invalid: &[&str]) {
    for text in valid {
        assert_eq!(datatype.check(text, &SchemaContext(None)), Ok(()), "{text}");
    }
    for text in invalid {
        assert!(datatype.check(text, &SchemaContext(None)).is_err(), "{text}");
    }
}

#[test]
fn a_type_accepts_only_its_lexical_space() {
    assert_accepts_only(
        &xsd("dateTime", &[]),
        &["2000-02-29T24:00:00", " -0001-01-01T00:00:00.5-14:00 "],
        &["1900-02-29T00:00:00", "2000-01-01T00:00:00.", "2000-01-01T00:00:00+14:01", "2000-01-01T00:00:00+01:00x"],
    );
    assert_accepts_only(&xsd("duration", &[]), &["-P1Y2D", "PT1.5S"], &["P", "P1YT", "P1.5Y", "PY", "--P1Y"]);
    assert_accepts_only(
        &xsd("anyURI", &[]),
        &["//me@[::1]:80/a?[", "urn:[", "a%20#b"],
        &["//[::1]x/", "//[a]/", "a[", "a#b#c", "%2", "1:a"],
    );
}

#[test]
fn facets_restrict_a_type() {
    let bounded = xsd("decimal", &[("minExclusive", "-10.5"), ("maxInclusive", "9.25")]);
    assert_accepts_only(&bounded, &["-10.49", "-0", "+09.250"], &["-10.50", "-11", "9.3", "10"]);
    assert_accepts_only(&xsd("duration", &[("maxInclusive", "P1M")]), &["P27D", "P1M"], &["P30D", "P32D"]);
    // The first values are matched with counters, and later ones with a DFA.
    let code = xsd("token", &[("pattern", r"(\p{Lu}{2}-?){2,3}[0-9-[5]]")]);
    assert_accepts_only(&code, &["AB-CD1", "ABCDEF0", "ÄÖ-ÜX9"], &["AB1", "ABCD5", "ABCDEFGH1", "ÄÖüX9"]);
}

#[test]
fn calendar_values_have_canonical_representations() {
    for (name, text, canonical) in [
        ("dateTime", "1999-12-31T24:00:00+00:00", "2000-01-01T00:00:00Z"),
        ("time", "01:02:03.250-05:30", "01:02:03.25-05:30"),
        ("gYear", "-0001", "-0001"),
        ("gDay", "---31+14:00", "---31+14:00"),
    ] {
        let shape = xsd(name, &[]).base.shape().unwrap();
        assert_eq!(DateTime::parse(text, shape).unwrap().canonical(shape), canonical);
    }
    assert_eq!(Duration::parse("-P13MT25H0.50S").unwrap().canonical().unwrap(), "-P1Y1M1DT1H0.5S");
}

#[test]
fn a_search_finds_the_first_match() {
    for (source, flags, text, expected) in [
        (r"(a+)b\10", "i", "xaabAA0", Some(1..7)),
        (r"(a)\1+?", "", "aaaa", Some(0..2)),
        (r"(a|b)\1{2}$", "", "aaabbb", Some(3..6)),
        (r"(a)\1", "", "ab", None),
        ("a [ ] b", "x", "a b", Some(0..3)),
        ("a.", "q", "aba.", Some(2..4)),
    ] {
        let search = XPathRegex::new(RegexSyntax::XPath, source, flags, &Limits::DEFAULT).unwrap();
        assert_eq!(search.searcher(text).unwrap().find(0, &mut 1000), Ok(expected), "{source}");
    }
}
