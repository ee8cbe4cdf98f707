//! Lists the operands of an interleave or of a group of attributes, and finds the operand that has a name.

use std::cell::RefCell;
use std::rc::Rc;

use foldhash::HashMap;

use super::Phase;
use crate::limits::recurse;
use crate::pattern::{Arena, NameId, Pattern, PatternId};
use crate::validate::engine::{Engine, LeafFilter, Step};

/// An estimate for the cache's budget, for each operand and each name.
const BYTES_PER_ENTRY: usize = 32;

/// What all instances of one interleave or group have in common.
#[derive(Debug)]
pub struct Layout {
    pub phase: Phase,
    /// The whole interleave or group.
    pattern: PatternId,
    /// From left to right. Directly nested interleaves or groups are replaced by their operands.
    pub operands: Vec<Operand>,
    /// The number of operands that are not complete at the start.
    pub required_count: usize,
    /// For attributes: the content after the start tag, if each operand leaves its `Operand::usual_content`.
    pub usual_content: PatternId,
    /// The index of the operand that has each name. Names that are not listed in the schema are added on first use.
    owners: RefCell<HashMap<NameId, Option<usize>>>,
    /// The element or attribute patterns with a wildcard, and the indices of their operands.
    wildcards: Vec<(PatternId, usize)>,
    text_owner: Option<usize>,
}

/// One operand of a `Layout`.
#[derive(Clone, Copy, Debug)]
pub struct Operand {
    /// Its state at the start.
    pub pattern: PatternId,
    /// Whether that state is complete.
    pub is_optional: bool,
    /// For attributes: what is left of the operand after the start tag, unless its attributes select other content.
    pub usual_content: PatternId,
}

/// A constructor of a binary pattern, such as `Arena::group`.
type Join = fn(&mut Arena, PatternId, PatternId) -> PatternId;

/// The two sides and the constructor of `pattern`, if the order of its sides does not matter in `phase`.
pub fn unordered_sides(arena: &Arena, phase: Phase, pattern: PatternId) -> Option<(PatternId, PatternId, Join)> {
    if phase == Phase::Attributes && arena.attributes(pattern).is_empty() {
        return None;
    }
    match arena.get(pattern) {
        Pattern::Interleave(a, b) => Some((a, b, Arena::interleave)),
        Pattern::Group(a, b) if phase == Phase::Attributes => Some((a, b, Arena::group)),
        _ => None,
    }
}

impl Layout {
    /// The index of the only operand that can match an item called `name`, or a text if there is no name.
    #[inline]
    pub fn owner(&self, name: Option<NameId>, engine: &Engine) -> Option<usize> {
        let Some(name) = name else { return self.text_owner };
        if let Some(&owner) = self.owners.borrow().get(&name) {
            return owner;
        }
        self.wildcard_owner(name, engine)
    }

    #[inline(never)]
    fn wildcard_owner(&self, name: NameId, engine: &Engine) -> Option<usize> {
        if self.wildcards.is_empty() {
            return None;
        }
        let allows_name =
            |leaf| engine.named(leaf).is_some_and(|named| named.names.contains(name, &engine.schema.names));
        let owner = self.wildcards.iter().find(|&&(leaf, _)| allows_name(leaf)).map(|&(_, index)| index);
        self.owners.borrow_mut().insert(name, owner);
        owner
    }

    /// The interleave or group with its operands replaced by `replacements`, in a tree of the same shape.
    pub fn with_operands(&self, replacements: &[PatternId], arena: &mut Arena) -> PatternId {
        self.replace_in(self.pattern, &mut replacements.iter(), arena)
    }

    fn replace_in(
        &self,
        part: PatternId,
        replacements: &mut std::slice::Iter<'_, PatternId>,
        arena: &mut Arena,
    ) -> PatternId {
        let Some((a, b, join)) = unordered_sides(arena, self.phase, part) else {
            return *replacements.next().expect("one for each operand");
        };
        recurse(|| {
            let a = self.replace_in(a, replacements, arena);
            let b = self.replace_in(b, replacements, arena);
            join(arena, a, b)
        })
    }
}

impl Engine {
    /// The layout of `pattern`, which is an interleave, or for attributes also a group.
    pub(super) fn layout(&mut self, phase: Phase, pattern: PatternId) -> Rc<Layout> {
        if let Some(cached) = self.cache.unordered.layouts.get(&(phase, pattern)) {
            return Rc::clone(cached);
        }
        let mut layout = Layout {
            phase,
            pattern,
            operands: Vec::new(),
            required_count: 0,
            usual_content: PatternId::NOT_ALLOWED,
            owners: RefCell::default(),
            wildcards: Vec::new(),
            text_owner: None,
        };
        let mut pending = vec![pattern];
        while let Some(part) = pending.pop() {
            match unordered_sides(&self.arena, phase, part) {
                Some((a, b, _)) => pending.extend([b, a]),
                None => self.add_operand(&mut layout, part),
            }
        }
        if phase == Phase::Attributes {
            let contents: Vec<_> = layout.operands.iter().map(|operand| operand.usual_content).collect();
            layout.usual_content = layout.with_operands(&contents, &mut self.arena);
        }
        self.cache.index_bytes += BYTES_PER_ENTRY * (layout.operands.len() + layout.owners.get_mut().len());
        let layout = Rc::new(layout);
        self.cache.unordered.layouts.insert((phase, pattern), Rc::clone(&layout));
        layout
    }

    /// Appends an operand to `layout`, and makes it the owner of its names.
    fn add_operand(&mut self, layout: &mut Layout, pattern: PatternId) {
        let index = layout.operands.len();
        let is_optional = self.is_complete(layout.phase, pattern);
        let usual_content = self.deriv(if is_optional { Step::Close } else { Step::LenientClose }, pattern);
        layout.operands.push(Operand { pattern, is_optional, usual_content });
        layout.required_count += usize::from(!is_optional);

        let filter = match layout.phase {
            Phase::Attributes => LeafFilter::Attributes,
            Phase::Children => LeafFilter::AllChildren,
        };
        let leaves = self.leaves(pattern, filter, None);
        for &leaf in self.arena.alternatives(&leaves) {
            match self.named(leaf).map(|named| &named.names) {
                Some(class) if class.is_finite() => {
                    layout.owners.get_mut().extend(class.explicit_names().map(|name| (name, Some(index))));
                }
                Some(_) => layout.wildcards.push((leaf, index)),
                None => layout.text_owner = Some(index),
            }
        }
    }
}
