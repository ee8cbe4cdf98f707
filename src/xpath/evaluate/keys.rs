//! `key()`, and the tables of `xsl:key` (XSLT 2.0, section 16.3).

use foldhash::HashMap;
use smallvec::{SmallVec, smallvec};

use super::evaluator::{Evaluator, Focus};
use super::index::Index;
use crate::datatype::calendar::Period;
use crate::diagnostic::wording::quote;
use crate::xpath::error::{Result, fail};
use crate::xpath::program::ExprId;
use crate::xpath::runtime::StaticContext;
use crate::xpath::tree::{ExpandedName, Node, NodeId, NodeKind};
use crate::xpath::value::{AtomicValue, Item, Number, Str, Type, Value, Version, resolve_qname};

/// By name and tree. None while a table is being built.
pub(super) type KeyTables<'a> = HashMap<(ExpandedName, u32), Option<Index<KeyValue<'a>>>>;

/// A hashable form of an atom. Two atoms are equal by `eq` exactly if a form under which one is
/// stored is among the forms by which the other is looked up.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) enum KeyValue<'a> {
    Text(Str<'a>),
    Boolean(bool),
    /// An integer or a decimal that is a small whole number.
    Integer(i64),
    /// Any other integer or decimal, in its canonical form.
    Decimal(Box<str>),
    /// The bits of a number of the type `original`, after its promotion to the type `promoted`.
    /// Promotion rounds, so `eq` is not transitive, and one form for each number would not do.
    Approximate {
        original: Type,
        promoted: Type,
        bits: u64,
    },
    Duration(Box<Period>),
    Moment(Box<i128>, Type),
    Binary(Str<'a>, Type),
    QName(Box<ExpandedName>),
}

type Forms<'a> = SmallVec<[KeyValue<'a>; 3]>;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Purpose {
    Store,
    LookUp,
}

fn forms(atom: AtomicValue<'_>, purpose: Purpose, version: Version) -> Forms<'_> {
    let only = match atom {
        // XSLT 1.0, 12.2: every value is converted to a string.
        _ if version == Version::One => KeyValue::Text(atom.to_text(version)),
        AtomicValue::Number(number, _) => return number_forms(&number, purpose),
        AtomicValue::Text(text, _) => KeyValue::Text(text),
        AtomicValue::Boolean(truth) => KeyValue::Boolean(truth),
        AtomicValue::Duration(period, _) => KeyValue::Duration(Box::new(*period)),
        AtomicValue::Moment(moment, kind) => KeyValue::Moment(Box::new(moment.instant()), kind),
        AtomicValue::Binary(digits, kind) => KeyValue::Binary(digits, kind),
        AtomicValue::QName(name) => KeyValue::QName(Box::new(name.expanded.clone())),
    };
    smallvec![only]
}

/// One form for each type that the other operand of `eq` may have. NaN equals nothing, so it has none.
fn number_forms<'a>(number: &Number, purpose: Purpose) -> Forms<'a> {
    if number.is_nan() {
        return Forms::new();
    }
    let own = if number.kind() == Type::Integer { Type::Decimal } else { number.kind() };
    let form = |other: Type| {
        let (promoted, value) = match (own, other) {
            (Type::Double, _) | (_, Type::Double) => (Type::Double, number.to_f64()),
            (Type::Float, _) | (_, Type::Float) => (Type::Float, f64::from(number.to_f32())),
            _ => return exact_form(number),
        };
        let original = if purpose == Purpose::Store { own } else { other };
        // Adding zero removes the sign of a negative zero.
        KeyValue::Approximate { original, promoted, bits: (value + 0.0).to_bits() }
    };
    let mut forms: Forms<'_> = [Type::Decimal, Type::Float, Type::Double].into_iter().map(form).collect();
    forms.dedup();
    forms
}

fn exact_form<'a>(number: &Number) -> KeyValue<'a> {
    if let Number::Integer(integer) = number {
        return KeyValue::Integer(*integer);
    }
    let canonical = number.canonical(Version::Two);
    match canonical.parse() {
        Ok(integer) => KeyValue::Integer(integer),
        Err(_) => KeyValue::Decimal(canonical.into()),
    }
}

impl<'a> Evaluator<'a> {
    pub(super) fn key(
        &mut self,
        [name, values, top]: [ExprId; 3],
        statics: &StaticContext,
        focus: Focus<'_, 'a>,
    ) -> Result<Value<'a>> {
        let version = self.program.version;
        let written = self.value(name, focus)?.optional_atom()?.map_or("".into(), |name| name.to_text(version));
        let name = resolve_qname(&written, |prefix| statics.namespaces.get(prefix).cloned())?.expanded;
        let values = self.value(values, focus)?;
        let keys: Forms<'_> = values.iter().flat_map(|item| forms(item.atomize(), Purpose::LookUp, version)).collect();
        let top = match &*self.value(top, focus)? {
            [only] => only.expect_node()?,
            _ => return fail("XPTY0004", "argument 3 of key() must be one node"),
        };
        if top.root().kind() != NodeKind::Document {
            return fail("XTDE1270", "key() cannot search a node that is in no document");
        }
        let table = (name, top.tree_number);
        if !self.indexes.keys.contains_key(&table) {
            self.indexes.keys.insert(table.clone(), None);
            let built = self.nested_call(|evaluator| evaluator.key_table(&table.0, top.root()));
            self.indexes.keys.remove(&table);
            self.indexes.keys.insert(table.clone(), Some(built?));
        }
        let Some(index) = &self.indexes.keys[&table] else {
            return fail("XTDE0640", format!("the key {} is defined in terms of itself", quote(&written)));
        };
        let found = index.find(&keys);
        self.runtime.budget.charge(8 + keys.len() + found.len())?;
        Ok(found.iter().map(|&id| top.at(id)).filter(|&node| top.holds(node)).collect())
    }

    fn key_table(&mut self, name: &ExpandedName, root: Node<'a>) -> Result<Index<KeyValue<'a>>> {
        let mut declared = self.program.keys.iter().filter(|key| key.name == *name).peekable();
        if declared.peek().is_none() {
            return fail("XTDE1260", format!("no xsl:key has the name {}", quote(&name.local)));
        }
        let mut entries: Vec<(NodeId, Value<'a>)> = Vec::new();
        for key in declared {
            for node in self.matching(key.pattern, root, |_| true)? {
                let item = Item::from(node);
                let values =
                    self.with_current(Some(item.clone()), |evaluator| evaluator.value(key.value, Focus::on(&item)))?;
                entries.push((node.id, values));
            }
        }
        entries.sort_by_key(|&(node, _)| node);
        let mut index = Index::default();
        for (node, values) in entries {
            self.runtime.budget.charge(4 * values.len())?;
            for form in values.iter().flat_map(|item| forms(item.atomize(), Purpose::Store, self.program.version)) {
                index.insert(form, node);
            }
        }
        Ok(index)
    }
}
