//! Tracks the namespace declarations that are in scope.

use std::sync::Arc;

use foldhash::HashMap;

pub const XML_NAMESPACE: &str = "http://www.w3.org/XML/1998/namespace";
pub const XMLNS_NAMESPACE: &str = "http://www.w3.org/2000/xmlns/";

/// This many bindings are searched one by one, and later bindings are hashed.
///
/// Hashing them all makes a file that declares a prefix on every element take 1.15 times as long. Hashing none makes a
/// file with 60 prefixes take 1.7 times as long.
const UNHASHED_BINDINGS: usize = 12;

/// A namespace binding, identified by its position in the stack of bindings. Ids are reused once a scope ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct BindingId(u32);

impl BindingId {
    /// The predefined binding for names in no namespace.
    pub const NO_NAMESPACE: Self = Self(0);
    /// The predefined binding of the prefix `xml`.
    pub const XML: Self = Self(1);

    #[inline]
    pub fn index(self) -> usize {
        self.0 as usize
    }

    /// The id of the same binding if `count` more are declared before it. The predefined bindings keep their ids.
    pub fn shifted(self, count: u32) -> Self {
        if self <= Self::XML { self } else { Self(self.0 + count) }
    }
}

/// A change to a `NamespaceScope`. The parser sends each to its sink, which can then keep a scope with the same ids.
#[derive(Clone, Debug)]
pub enum ScopeChange {
    /// Adds a binding. The empty prefix stands for the default namespace.
    Bind { prefix: Arc<str>, uri: Arc<str> },
    /// Hides every declaration so far, for a document that is included in another. It takes one binding id.
    Isolate,
    /// Drops this binding and all later ones.
    Unbind(BindingId),
}

/// A prefix that is bound to a namespace.
#[derive(Clone, Debug)]
struct Binding {
    prefix: Arc<str>,
    uri: Arc<str>,
    /// The entry of `by_prefix` that this binding replaced.
    shadows: Option<BindingId>,
    /// The binding of the default namespace, while this binding is the last.
    default: BindingId,
    /// The first binding that `Isolate` has not hidden, while this binding is the last.
    first_visible: BindingId,
}

/// The stack of namespace bindings that are in scope, which resolves prefixes.
#[derive(Clone, Debug)]
pub struct NamespaceScope {
    bindings: Vec<Binding>,
    /// The innermost binding of each prefix, among those after the first `UNHASHED_BINDINGS`.
    by_prefix: HashMap<Arc<str>, BindingId>,
    /// How many ids, after the two predefined ones, belong to an including document and have no entry in `bindings`.
    outer_bindings: u32,
    /// The binding of the default namespace.
    default: BindingId,
    /// How many changes have been applied.
    changes: u64,
    /// The binding that was dropped last. The next binding is often the same, and then reuses its strings without
    /// updating their reference counts. Without it, a prefix declared on every element takes 1.07 times as long.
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
    /// The scope for an included document, whose first binding id is `first`.
    ///
    /// It behaves like the including document's scope after `Isolate`, without a copy of the hidden bindings.
    pub fn isolated(first: BindingId) -> Self {
        let mut scope = Self::default();
        scope.outer_bindings = first.0 - scope.next_binding().0;
        scope.apply(&ScopeChange::Isolate);
        scope
    }

    /// The index of a binding in `bindings`.
    #[inline]
    fn index(&self, id: BindingId) -> usize {
        if id <= BindingId::XML { id.index() } else { id.index() - self.outer_bindings as usize }
    }

    /// The id that the next binding will have.
    #[inline]
    pub fn next_binding(&self) -> BindingId {
        BindingId(self.bindings.len() as u32 + self.outer_bindings)
    }

    fn top(&self) -> &Binding {
        &self.bindings[self.bindings.len() - 1]
    }

    pub fn apply(&mut self, change: &ScopeChange) {
        match change {
            ScopeChange::Bind { prefix, uri } => self.bind(prefix, uri),
            ScopeChange::Isolate => {
                let id = self.next_binding();
                self.apply(&ScopeChange::Bind { prefix: "".into(), uri: "".into() });
                let index = self.index(id);
                self.bindings[index].first_visible = id;
            }
            ScopeChange::Unbind(first) => self.unbind_from(*first),
        }
        self.default = self.top().default;
        self.changes += 1;
    }

    /// Adds a binding of `prefix`, which hides any earlier binding of that prefix.
    #[inline]
    fn bind(&mut self, prefix: &Arc<str>, uri: &Arc<str>) {
        let id = self.next_binding();
        let mut shadows = None;
        if self.bindings.len() >= UNHASHED_BINDINGS {
            shadows = self.by_prefix.insert(prefix.clone(), id);
        }
        let default = if prefix.is_empty() { id } else { self.default };
        let (prefix, uri) = match self.last_dropped.take() {
            Some(last) if Arc::ptr_eq(&last.prefix, prefix) && Arc::ptr_eq(&last.uri, uri) => (last.prefix, last.uri),
            other => {
                self.last_dropped = other;
                (prefix.clone(), uri.clone())
            }
        };
        self.bindings.push(Binding { prefix, uri, shadows, default, first_visible: self.top().first_visible });
    }

    /// Removes the binding `first` and all later bindings, and restores the bindings that they hid.
    #[inline]
    fn unbind_from(&mut self, first: BindingId) {
        let kept = self.index(first);
        while self.bindings.len() > kept {
            let Some(binding) = self.bindings.pop() else { break };
            if self.bindings.len() >= UNHASHED_BINDINGS {
                match binding.shadows {
                    Some(earlier) => self.by_prefix.insert(binding.prefix.clone(), earlier),
                    None => self.by_prefix.remove(&binding.prefix),
                };
            }
            self.last_dropped = Some(binding);
        }
    }

    /// A number that differs after every change, for keying what depends on the scope.
    pub fn change_count(&self) -> u64 {
        self.changes
    }

    #[inline]
    pub fn default_binding(&self) -> BindingId {
        self.default
    }

    /// The binding of `prefix`, or None if that is not declared. The empty prefix gives the default namespace.
    #[inline]
    pub fn lookup(&self, prefix: &str) -> Option<BindingId> {
        match prefix {
            "" => Some(self.default),
            "xml" => Some(BindingId::XML),
            // In XML 1.1, an empty URI undeclares a prefix.
            _ => self.innermost(prefix).filter(|&id| id >= self.top().first_visible && !self.uri(id).is_empty()),
        }
    }

    /// The last binding of `prefix`, even if that is hidden or undeclares the prefix.
    fn innermost(&self, prefix: &str) -> Option<BindingId> {
        if self.bindings.len() > UNHASHED_BINDINGS
            && let Some(&id) = self.by_prefix.get(prefix)
        {
            return Some(id);
        }
        let unhashed = &self.bindings[..self.bindings.len().min(UNHASHED_BINDINGS)];
        // A prefix is so short that a loop costs less than a call to `memcmp`.
        let is_prefix =
            |known: &str| known.len() == prefix.len() && known.bytes().zip(prefix.bytes()).all(|(a, b)| a == b);
        let index = unhashed.iter().rposition(|binding| is_prefix(&binding.prefix))?;
        Some(BindingId(index as u32 + self.outer_bindings))
    }

    #[inline]
    pub fn uri(&self, id: BindingId) -> &Arc<str> {
        &self.bindings[self.index(id)].uri
    }

    /// The changes that make a new scope equal to this one. This scope must not contain an `Isolate`.
    pub fn declarations(&self) -> impl Iterator<Item = ScopeChange> {
        let declared = self.bindings[BindingId::XML.index() + 1..].iter();
        declared.map(|binding| ScopeChange::Bind { prefix: binding.prefix.clone(), uri: binding.uri.clone() })
    }

    /// The innermost prefix in scope for `uri`, other than the empty prefix.
    pub fn prefix_of(&self, uri: &str) -> Option<&str> {
        let in_force = |(index, binding): &(usize, &Binding)| {
            *binding.uri == *uri
                && !binding.prefix.is_empty()
                && self.lookup(&binding.prefix).is_some_and(|id| self.index(id) == *index)
        };
        self.bindings.iter().enumerate().rev().find(in_force).map(|(_, binding)| &*binding.prefix)
    }
}
