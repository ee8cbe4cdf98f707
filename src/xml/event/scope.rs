//! The namespace declarations in force.

use std::sync::Arc;

use foldhash::HashMap;

pub const XML_NAMESPACE: &str = "http://www.w3.org/XML/1998/namespace";
pub const XMLNS_NAMESPACE: &str = "http://www.w3.org/2000/xmlns/";

/// The first bindings are searched one by one, which beats hashing.
const UNHASHED_BINDINGS: usize = 12;

/// A declaration, by its place in the stack of those in force.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct BindingId(u32);

impl BindingId {
    pub const NO_NAMESPACE: Self = Self(0);
    pub const XML: Self = Self(1);

    #[inline]
    pub fn index(self) -> usize {
        self.0 as usize
    }

    /// The same declaration, with `count` more before it.
    pub fn shifted(self, count: u32) -> Self {
        if self <= Self::XML { self } else { Self(self.0 + count) }
    }
}

/// The parser sends these to its sink, which can so keep a `NamespaceScope` with the very same slots.
#[derive(Clone)]
pub enum ScopeChange {
    /// The empty prefix stands for the default namespace.
    Bind { prefix: Arc<str>, uri: Arc<str> },
    /// Hides every declaration so far, for a document included in another.
    Isolate,
    /// Drops this slot and all later ones.
    Unbind(BindingId),
}

#[derive(Clone)]
struct Binding {
    prefix: Arc<str>,
    uri: Arc<str>,
    /// The earlier declaration of the same prefix.
    shadows: Option<BindingId>,
    /// The default namespace and the first visible slot, while this is the last binding.
    default: BindingId,
    first_visible: BindingId,
}

#[derive(Clone)]
pub struct NamespaceScope {
    bindings: Vec<Binding>,
    /// The innermost of each prefix, among the bindings past the first few. Those are searched.
    by_prefix: HashMap<Arc<str>, BindingId>,
    /// Slots after the two fixed ones that belong to an including document, and have no binding here.
    outer_bindings: u32,
    default: BindingId,
    changes: u64,
    /// The last one dropped. The next is often the same, and then no reference need be counted.
    last_dropped: Option<Binding>,
}

impl Default for NamespaceScope {
    fn default() -> Self {
        let none = BindingId::NO_NAMESPACE;
        let fixed = |prefix: &str, uri: &str| Binding {
            prefix: prefix.into(),
            uri: uri.into(),
            shadows: None,
            default: none,
            first_visible: none,
        };
        Self {
            bindings: vec![fixed("", ""), fixed("xml", XML_NAMESPACE)],
            by_prefix: HashMap::default(),
            outer_bindings: 0,
            changes: 0,
            last_dropped: None,
            default: none,
        }
    }
}

impl NamespaceScope {
    /// What an including document's scope is after `Isolate`, without a copy of all that this hides.
    pub fn isolated(first: BindingId) -> Self {
        let mut scope = Self::default();
        scope.outer_bindings = first.0 - scope.next_binding().0;
        scope.apply(&ScopeChange::Isolate);
        scope
    }

    #[inline]
    fn index(&self, id: BindingId) -> usize {
        if id <= BindingId::XML { id.index() } else { id.index() - self.outer_bindings as usize }
    }

    /// The slot that the next declaration will take.
    #[inline]
    pub fn next_binding(&self) -> BindingId {
        BindingId(self.bindings.len() as u32 + self.outer_bindings)
    }

    fn top(&self) -> &Binding {
        &self.bindings[self.bindings.len() - 1]
    }

    pub fn apply(&mut self, change: &ScopeChange) {
        let id = self.next_binding();
        match change {
            ScopeChange::Bind { prefix, uri } => {
                let shadows = (self.bindings.len() >= UNHASHED_BINDINGS)
                    .then(|| self.by_prefix.insert(prefix.clone(), id))
                    .flatten();
                let default = if prefix.is_empty() { id } else { self.default };
                let is_same = |last_dropped: &mut Binding| {
                    Arc::ptr_eq(&last_dropped.prefix, prefix) && Arc::ptr_eq(&last_dropped.uri, uri)
                };
                let (prefix, uri) = match self.last_dropped.take_if(is_same) {
                    Some(last_dropped) => (last_dropped.prefix, last_dropped.uri),
                    None => (prefix.clone(), uri.clone()),
                };
                self.bindings.push(Binding { prefix, uri, shadows, default, first_visible: self.top().first_visible });
            }
            ScopeChange::Isolate => {
                self.apply(&ScopeChange::Bind { prefix: "".into(), uri: "".into() });
                let index = self.index(id);
                self.bindings[index].first_visible = id;
            }
            ScopeChange::Unbind(first) => {
                let kept = self.index(*first);
                while self.bindings.len() > kept
                    && let Some(binding) = self.bindings.pop()
                {
                    match binding.shadows {
                        _ if self.bindings.len() < UNHASHED_BINDINGS => None,
                        Some(earlier) => self.by_prefix.insert(binding.prefix.clone(), earlier),
                        None => self.by_prefix.remove(&binding.prefix),
                    };
                    self.last_dropped = Some(binding);
                }
            }
        }
        self.default = self.top().default;
        self.changes += 1;
    }

    /// It differs after every change.
    pub fn stamp(&self) -> u64 {
        self.changes
    }

    #[inline]
    pub fn default_binding(&self) -> BindingId {
        self.default
    }

    #[inline]
    pub fn lookup(&self, prefix: &str) -> Option<BindingId> {
        match prefix {
            "" => Some(self.default),
            "xml" => Some(BindingId::XML),
            // In XML 1.1, an empty URI undeclares a prefix.
            _ => self.innermost(prefix).filter(|&id| id >= self.top().first_visible && !self.uri(id).is_empty()),
        }
    }

    fn innermost(&self, prefix: &str) -> Option<BindingId> {
        let hashed = (self.bindings.len() > UNHASHED_BINDINGS).then(|| self.by_prefix.get(prefix).copied()).flatten();
        let first = &self.bindings[..self.bindings.len().min(UNHASHED_BINDINGS)];
        hashed.or_else(|| {
            Some(BindingId(first.iter().rposition(|binding| *binding.prefix == *prefix)? as u32 + self.outer_bindings))
        })
    }

    #[inline]
    pub fn uri(&self, id: BindingId) -> &Arc<str> {
        &self.bindings[self.index(id)].uri
    }

    /// The changes that would bring a new scope to where this one is, if it includes no document.
    pub fn declarations(&self) -> impl Iterator<Item = ScopeChange> {
        let declared = self.bindings[BindingId::XML.index() + 1..].iter();
        declared.map(|binding| ScopeChange::Bind { prefix: binding.prefix.clone(), uri: binding.uri.clone() })
    }

    /// The innermost prefix in force for `uri`, other than the empty one.
    pub fn prefix_of(&self, uri: &str) -> Option<&str> {
        let in_force = |(index, binding): &(usize, &Binding)| {
            *binding.uri == *uri
                && !binding.prefix.is_empty()
                && self.lookup(&binding.prefix).is_some_and(|id| self.index(id) == *index)
        };
        self.bindings.iter().enumerate().rev().find(in_force).map(|(_, binding)| &*binding.prefix)
    }
}
