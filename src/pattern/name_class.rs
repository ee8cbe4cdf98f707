//! Name classes as sets of names, with union, intersection and complement.
//!
//! A set is a table with a row for each namespace that needs one. A row includes or excludes its whole namespace,
//! apart from a list of exceptions.
//!
//! A *stand-in* is one id for the names that the schema does not mention (see `pattern/names.rs`).

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use super::{NameId, Names, NamespaceId};

/// The names of one namespace that are in a `NameSet`.
#[derive(Clone, Debug, PartialEq, Eq)]
struct Row {
    /// Whether a name is in the set unless it is one of the `exceptions`.
    includes_by_default: bool,
    exceptions: BTreeSet<NameId>,
}

impl Row {
    /// A row without exceptions: the whole namespace, or none of it.
    fn uniform(includes_by_default: bool) -> Self {
        Self { includes_by_default, exceptions: BTreeSet::new() }
    }

    fn contains(&self, name: NameId) -> bool {
        self.includes_by_default != self.exceptions.contains(&name)
    }
}

/// A set of names, which may be infinite. The default is the empty set.
///
/// No row merely repeats `includes_other_namespaces`, so equal sets have equal fields and `==` compares sets.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct NameSet {
    /// Whether the set includes the namespaces that have no row.
    includes_other_namespaces: bool,
    rows: BTreeMap<NamespaceId, Row>,
}

/// One of the disjoint parts of a `NameSet`, in the form of a `name`, an `nsName` or an `anyName`.
#[derive(Debug)]
pub enum Region {
    Name(NameId),
    /// Every name in `namespace` that is not in `except`.
    Namespace {
        namespace: NamespaceId,
        except: Vec<NameId>,
    },
    /// Every name that is neither in one of `except_namespaces` nor in `except`.
    Anywhere {
        except_namespaces: Vec<NamespaceId>,
        except: Vec<NameId>,
    },
}

impl NameSet {
    pub fn all() -> Self {
        Self::default().complement()
    }

    pub fn of_namespace(namespace: NamespaceId) -> Self {
        Self { includes_other_namespaces: false, rows: [(namespace, Row::uniform(true))].into() }
    }

    pub fn of_name(name: NameId, names: &Names) -> Self {
        Self {
            includes_other_namespaces: false,
            rows: [(names.namespace(name), Row { includes_by_default: false, exceptions: [name].into() })].into(),
        }
    }

    pub fn contains(&self, name: NameId, names: &Names) -> bool {
        self.rows.get(&names.namespace(name)).map_or(self.includes_other_namespaces, |row| row.contains(name))
    }

    #[cfg(test)]
    fn is_empty(&self) -> bool {
        *self == Self::default()
    }

    pub fn is_finite(&self) -> bool {
        !self.includes_other_namespaces && self.rows.values().all(|row| !row.includes_by_default)
    }

    pub fn complement(mut self) -> Self {
        self.includes_other_namespaces = !self.includes_other_namespaces;
        for row in self.rows.values_mut() {
            row.includes_by_default = !row.includes_by_default;
        }
        self
    }

    /// The names in either set. If `other` is finite, the time depends only on its size, so long choices build quickly.
    pub fn union(mut self, other: &Self) -> Self {
        if other.includes_other_namespaces {
            self.rows.retain(|namespace, _| other.rows.contains_key(namespace));
        }
        let included_other_namespaces = self.includes_other_namespaces;
        self.includes_other_namespaces |= other.includes_other_namespaces;
        for (&namespace, added) in &other.rows {
            let mut row = self.rows.remove(&namespace).unwrap_or(Row::uniform(included_other_namespaces));
            if added.includes_by_default {
                row = Row {
                    includes_by_default: true,
                    exceptions: added.exceptions.iter().copied().filter(|&name| !row.contains(name)).collect(),
                };
            } else if row.includes_by_default {
                for name in &added.exceptions {
                    row.exceptions.remove(name);
                }
            } else {
                row.exceptions.extend(&added.exceptions);
            }
            if row != Row::uniform(self.includes_other_namespaces) {
                self.rows.insert(namespace, row);
            }
        }
        self
    }

    pub fn intersection(self, other: &Self) -> Self {
        self.complement().union(&other.clone().complement()).complement()
    }

    /// An example of a member: a name that the schema mentions if possible, or else a stand-in. `None` if the set is
    /// empty.
    pub fn witness(&self, names: &Names) -> Option<NameId> {
        let representative = |region: Region| match region {
            Region::Name(name) => name,
            Region::Namespace { namespace, .. } => names.stand_in(namespace),
            Region::Anywhere { .. } => names.stand_in(NamespaceId::OTHER),
        };

        self.regions().into_iter().map(representative).min_by_key(|&name| names.is_stand_in(name))
    }

    /// Splits the set into disjoint parts that RELAX NG can express.
    pub fn regions(&self) -> Vec<Region> {
        let mut regions = Vec::new();
        let mut except_namespaces = Vec::new();
        let mut excepted = Vec::new();
        for (&namespace, row) in &self.rows {
            let exceptions = row.exceptions.iter().copied();
            match (row.includes_by_default, self.includes_other_namespaces) {
                (true, true) => excepted.extend(exceptions),
                (true, false) => regions.push(Region::Namespace { namespace, except: exceptions.collect() }),
                (false, _) => {
                    except_namespaces.push(namespace);
                    regions.extend(exceptions.map(Region::Name));
                }
            }
        }
        if self.includes_other_namespaces {
            regions.push(Region::Anywhere { except_namespaces, except: excepted });
        }
        regions
    }
}

/// The names that an element or attribute pattern matches. Nearly always there is just one.
#[derive(Clone, Debug)]
pub enum NameClass {
    One(NameId),
    Many(Arc<NameSet>),
}

impl NameClass {
    #[inline]
    pub fn contains(&self, name: NameId, names: &Names) -> bool {
        match self {
            Self::One(only) => *only == name,
            Self::Many(set) => set.contains(name, names),
        }
    }

    /// Whether the class has no wildcard.
    pub fn is_finite(&self) -> bool {
        match self {
            Self::One(_) => true,
            Self::Many(set) => set.is_finite(),
        }
    }

    /// A name that is in both classes.
    pub fn overlap(&self, other: &Self, names: &Names) -> Option<NameId> {
        match (self, other) {
            (Self::One(name), class) | (class, Self::One(name)) => class.contains(*name, names).then_some(*name),
            (Self::Many(a), Self::Many(b)) => NameSet::clone(a).intersection(b).witness(names),
        }
    }

    /// The members that no wildcard of the class covers. For a finite class, that is all of them.
    pub fn explicit_names(&self) -> impl Iterator<Item = NameId> {
        let (one, rows) = match self {
            Self::One(name) => (Some(*name), None),
            Self::Many(set) => (None, Some(set.rows.values())),
        };
        let finite_rows = rows.into_iter().flatten().filter(|row| !row.includes_by_default);
        one.into_iter().chain(finite_rows.flat_map(|row| row.exceptions.iter().copied()))
    }

    /// The union of `set` and this class.
    pub fn add_to(&self, set: NameSet, names: &Names) -> NameSet {
        match self {
            Self::One(name) => set.union(&NameSet::of_name(*name, names)),
            Self::Many(many) => set.union(many),
        }
    }

    /// Splits the class into disjoint parts that RELAX NG can express.
    pub fn regions(&self) -> Vec<Region> {
        match self {
            Self::One(name) => vec![Region::Name(*name)],
            Self::Many(set) => set.regions(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A random set, and for each name of `universe` whether it should be a member, computed without `NameSet`.
    fn random(rng: &mut fastrand::Rng, depth: u32, universe: &[NameId], names: &Names) -> (NameSet, Vec<bool>) {
        let pick = universe[rng.usize(..universe.len())];
        let truth = |holds: &dyn Fn(NameId) -> bool| universe.iter().map(|&name| holds(name)).collect();
        let namespace = names.namespace(pick);
        match rng.u32(if depth == 0 { 0..1 } else { 0..5 }) {
            0 if namespace == NamespaceId::OTHER => (NameSet::all(), truth(&|_| true)),
            0 if names.is_stand_in(pick) => {
                (NameSet::of_namespace(namespace), truth(&|name| names.namespace(name) == namespace))
            }
            0 => (NameSet::of_name(pick, names), truth(&|name| name == pick)),
            operation => {
                let (a, in_a) = random(rng, depth - 1, universe, names);
                let (b, in_b) = random(rng, depth - 1, universe, names);
                let zip =
                    |combine: fn(bool, bool) -> bool| in_a.iter().zip(&in_b).map(|(&a, &b)| combine(a, b)).collect();
                match operation {
                    1 => (a.complement(), zip(|a, _| !a)),
                    2 => (a.intersection(&b), zip(|a, b| a && b)),
                    _ => (a.union(&b), zip(|a, b| a || b)),
                }
            }
        }
    }

    #[test]
    fn the_algebra_agrees_with_brute_force() {
        let mut names = Names::default();
        let mut universe = vec![names.stand_in(NamespaceId::OTHER)];
        for uri in ["", "u"] {
            let namespace = names.intern_namespace(uri);
            universe.extend([names.stand_in(namespace), names.intern(namespace, "a"), names.intern(namespace, "b")]);
        }
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..20_000 {
            let (a, in_a) = random(&mut rng, 4, &universe, &names);
            let (b, in_b) = random(&mut rng, 4, &universe, &names);
            let members = || universe.iter().zip(&in_a).filter(|(_, holds)| **holds).map(|(&name, _)| name);
            assert_eq!(universe.iter().map(|&name| a.contains(name, &names)).collect::<Vec<_>>(), in_a);
            assert_eq!(a == b, in_a == in_b);
            assert_eq!(a.is_empty(), members().count() == 0);
            assert_eq!(a.is_finite(), !members().any(|name| names.is_stand_in(name)));
            let shared: Vec<_> = members().filter(|&name| b.contains(name, &names)).collect();
            let witness = NameClass::Many(a.into()).overlap(&NameClass::Many(b.into()), &names);
            assert!(witness.map_or(shared.is_empty(), |name| shared.contains(&name)));
        }
    }
}
