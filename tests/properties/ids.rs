//! IDs in schemas whose attributes are IDs in some alternatives only, against a list of those alternatives.

use std::collections::HashSet;

use fastrand::Rng;

use crate::support::TestDir;

const NAMES: [&str; 3] = ["a", "b", "c"];
const TYPES: [&str; 5] = ["xsd:ID", "xsd:IDREF", "text", "'x'", "'1'"];
const VALUES: [&str; 3] = ["x", "y", "1"];

/// One alternative of the element's pattern. For each name in `NAMES`: its type, and whether it is optional.
type Alternative = [Option<(&'static str, bool)>; 3];
/// One start tag. For each name in `NAMES`: its value, if the tag has that attribute.
type Tag = [Option<&'static str>; 3];

fn fits(alternative: &Alternative, tag: &Tag) -> bool {
    alternative.iter().zip(tag).all(|pair| match pair {
        (None, value) => value.is_none(),
        (Some((_, optional)), None) => *optional,
        (Some(("text", _)), _) => true,
        (Some(("xsd:ID" | "xsd:IDREF", _)), Some(value)) => *value != "1",
        (Some((literal, _)), Some(value)) => literal.trim_matches('\'') == *value,
    })
}

/// The oracle: whether the IDs are unique and the references resolve. Each tag must fit some alternative.
fn ids_are_valid(alternatives: &[Alternative], tags: &[Tag]) -> bool {
    let values_of = |wanted: &str| -> Vec<&str> {
        let attributes = tags.iter().flat_map(|tag| (0..NAMES.len()).map(move |name| (tag, name)));
        let has_type = |&(tag, name): &(&Tag, usize)| {
            let mut left = alternatives.iter().filter(|alternative| fits(alternative, tag));
            left.all(|alternative| alternative[name].is_some_and(|(kind, _)| kind == wanted))
        };
        attributes.filter(has_type).filter_map(|(tag, name)| tag[name]).collect()
    };
    let ids = values_of("xsd:ID");
    ids.iter().collect::<HashSet<_>>().len() == ids.len() && values_of("xsd:IDREF").iter().all(|id| ids.contains(id))
}

fn schema(alternatives: &[Alternative]) -> String {
    let group = |alternative: &Alternative| {
        let attribute = |(name, pattern): (&str, &Option<(&str, bool)>)| match pattern {
            Some((kind, optional)) => format!("attribute {name} {{ {kind} }}{}", if *optional { "?" } else { "" }),
            None => "empty".to_owned(),
        };
        format!("({})", NAMES.into_iter().zip(alternative).map(attribute).collect::<Vec<_>>().join(", "))
    };
    format!("element r {{ element e {{ {} }}* }}", alternatives.iter().map(group).collect::<Vec<_>>().join(" | "))
}

fn shuffled(tag: &Tag, rng: &mut Rng) -> String {
    let mut attributes: Vec<_> =
        NAMES.iter().zip(tag).filter_map(|(name, value)| Some(format!(" {name}='{}'", (*value)?))).collect();
    rng.shuffle(&mut attributes);
    format!("<e{}/>", attributes.concat())
}

#[test]
fn the_order_of_attributes_never_changes_a_verdict_on_ids() {
    let mut verdicts = [0, 0];
    for seed in 0..200 {
        let mut rng = Rng::with_seed(seed);
        let mut pattern = |_| (rng.u32(..4) > 0).then(|| (TYPES[rng.usize(..5).min(rng.usize(..5))], rng.bool()));
        let alternatives: [Alternative; 3] = [(); 3].map(|()| NAMES.map(&mut pattern));
        let dir = TestDir::with(&[("s.rnc", &schema(&alternatives))]);
        let mut invalid = HashSet::new();
        for document in 0..20 {
            let tags = (0..200).map(|_| NAMES.map(|_| VALUES.get(rng.usize(..4)).copied()));
            let tags: Vec<Tag> = tags.filter(|tag| alternatives.iter().any(|known| fits(known, tag))).take(2).collect();
            let name = format!("d/{document}.xml");
            dir.write(&name, format!("<r>{}</r>", tags.iter().map(|tag| shuffled(tag, &mut rng)).collect::<String>()));
            let is_valid = ids_are_valid(&alternatives, &tags);
            verdicts[usize::from(is_valid)] += 1;
            if !is_valid {
                invalid.insert(name);
            }
        }
        let rejected: HashSet<_> = dir.run("--format json s.rnc d").field("file").into_iter().collect();
        assert_eq!(rejected, invalid, "seed {seed}: {}", schema(&alternatives));
    }
    assert!(verdicts.iter().all(|&count| count > 1000), "{verdicts:?}");
}
