//! What functions draw on: the budget, other documents, and compiled regular expressions.

use std::rc::Rc;
use std::sync::{Arc, Mutex, PoisonError};

use foldhash::HashMap;
use url::Url;

use super::budget::{Budget, MemoryCharge};
use super::error::{Error, ErrorKind, Result};
use super::program::Program;
use super::tree::{Node, Tree};
use super::value::{Item, Namespaces, Str, TextNode, Version};
use crate::datatype::{RegexError, Search};
use crate::diagnostic::{Source, wording::quote};
use crate::limits::Limits;

/// Regular expressions that are kept compiled. Documents may supply any number.
const MAX_CACHED_REGEXES: usize = 1000;
/// Steps that parsing one byte of a regular expression costs.
const PARSING_STEPS: usize = 20;

/// What an expression knows of the place where it is written.
pub struct StaticContext {
    pub namespaces: Namespaces,
    pub source: Arc<Source>,
    pub base: Url,
}

#[derive(Clone, Copy)]
pub struct DocumentRequest<'r> {
    pub href: &'r str,
    pub base: &'r Url,
    /// The file that holds the expression.
    pub caller: &'r Arc<Source>,
    /// Whether that file spells `href` out, so that no document has had a say in it.
    pub is_literal: bool,
}

/// Where `doc()` gets its documents.
pub type LoadDocument<'d> = &'d dyn Fn(DocumentRequest<'_>) -> Result<Arc<Tree>>;

/// Keeps the trees that one evaluation reads or builds.
#[derive(Default)]
pub struct Forest(typed_arena::Arena<(Arc<Tree>, MemoryCharge)>);

impl Forest {
    /// Takes a tree that an expression built, and counts it towards the limit on memory.
    pub fn keep(&self, tree: Tree) -> &Tree {
        let held = MemoryCharge::new(tree.bytes());
        &self.0.alloc((Arc::new(tree), held)).0
    }
}

/// Shared by all the documents of a run, by expression and flags.
#[derive(Default)]
pub struct RegexCache(Mutex<HashMap<(String, String), Arc<Search>>>);

impl RegexCache {
    pub fn get(&self, source: &str, flags: &str, limits: &Limits) -> Result<Arc<Search>, RegexError> {
        let (mut known, key) =
            (self.0.lock().unwrap_or_else(PoisonError::into_inner), (source.to_owned(), flags.to_owned()));
        if let Some(search) = known.get(&key) {
            return Ok(search.clone());
        }
        let search = Arc::new(Search::new(source, flags, limits)?);
        if known.len() < MAX_CACHED_REGEXES && search.is_small() {
            known.insert(key, search.clone());
        }
        Ok(search)
    }
}

pub struct Runtime<'a> {
    pub budget: Budget,
    pub version: Version,
    /// While this is set, no new file is read.
    pub is_speculating: bool,
    forest: &'a Forest,
    last_tree_number: u32,
    load_document: LoadDocument<'a>,
    loaded: HashMap<Url, Node<'a>>,
    /// The files that are missing or malformed.
    failed: HashMap<Url, Error>,
    main_source: Option<&'a Arc<Source>>,
    shared_regexes: &'a RegexCache,
    /// Spares the lock. Each is paid for by this document, whether or not another has compiled it.
    regexes: HashMap<(Str<'a>, Str<'a>), (Arc<Search>, MemoryCharge)>,
}

impl<'a> Runtime<'a> {
    pub fn new(program: &'a Program, forest: &'a Forest, documents: LoadDocument<'a>) -> Self {
        Self {
            budget: Budget::new(program.limits),
            version: program.version,
            forest,
            is_speculating: false,
            last_tree_number: 0,
            load_document: documents,
            loaded: HashMap::default(),
            failed: HashMap::default(),
            main_source: program.main_source.as_ref(),
            shared_regexes: &program.regexes,
            regexes: HashMap::default(),
        }
    }

    /// Takes in a tree that was read from a file, and returns its root.
    pub fn add_loaded_tree(&mut self, tree: &'a Tree) -> Node<'a> {
        self.budget.raise_limits_for(tree);
        let root = self.number(tree);
        self.loaded.extend(tree.source.as_ref().map(|source| (source.url.clone(), root)));
        root
    }

    /// Takes in a tree that an expression built, and returns its root.
    pub fn add_constructed_tree(&mut self, tree: Tree) -> Result<Node<'a>> {
        self.budget.charge_text(tree.bytes())?;
        Ok(Node::root_of(self.forest.keep(tree), self.new_tree_numbers(1)?).root())
    }

    pub fn text_node(&mut self, text: Str<'a>) -> Result<Item<'a>> {
        let tree_number = self.new_tree_numbers(1)?;
        Ok(self.numbered_text_node(text, tree_number))
    }

    pub fn numbered_text_node(&self, text: Str<'a>, tree_number: u32) -> Item<'a> {
        Item::Text(Rc::new(TextNode::new(text, tree_number, self.forest)))
    }

    pub fn last_tree_number(&self) -> u32 {
        self.last_tree_number
    }

    /// Reserves consecutive numbers for constructed trees, and returns the first.
    pub fn new_tree_numbers(&mut self, count: usize) -> Result<u32> {
        /// Leaves numbers for the files that are still to be read.
        const MOST_TREES: usize = 4_000_000_000;
        if count > MOST_TREES.saturating_sub(self.last_tree_number as usize) {
            return Err(Error::new(ErrorKind::Limit(format!(
                "more than {MOST_TREES} nodes without a parent were constructed"
            ))));
        }
        let first = self.last_tree_number + 1;
        self.last_tree_number += count as u32;
        Ok(first)
    }

    fn number(&mut self, tree: &'a Tree) -> Node<'a> {
        self.last_tree_number += 1;
        Node::root_of(tree, self.last_tree_number)
    }

    /// Those that were missing count too.
    pub fn files_read(&self) -> usize {
        self.loaded.len() + self.failed.len()
    }

    /// As `document`, for a reference that is relative to a rule file. If the file is missing, the reference is
    /// tried from the main schema, as by the processors that merge included files before they compile them.
    pub fn document_near_rules(&mut self, request: DocumentRequest<'_>) -> Result<Node<'a>> {
        let error = match self.document(request) {
            Err(error) if error.0.is_missing_file => error,
            other => return other,
        };
        let Some(main) = self.main_source else { return Err(error) };
        let is_included = request.caller.url != main.url;
        // A remote file may not refer to a local one.
        let is_allowed = request.caller.url.scheme() == "file" || main.url.scheme() != "file";
        if !is_included || !is_allowed {
            return Err(error);
        }
        let second_error = match self.document(DocumentRequest { base: &main.url, caller: main, ..request }) {
            Err(error) if error.0.is_missing_file => error,
            other => return other,
        };
        match (&error.0.kind, &second_error.0.kind) {
            (ErrorKind::Dynamic(_, first), ErrorKind::Dynamic(_, second)) if first != second => {
                Err(Error::missing_file(format!("{first}, and {second}")))
            }
            _ => Err(error),
        }
    }

    /// One URL gives the same nodes, or the same error, each time.
    pub fn document(&mut self, request: DocumentRequest<'_>) -> Result<Node<'a>> {
        /// What looking for a file costs.
        const STEPS: usize = 5000;
        let url = request.base.join(request.href).ok();
        if let Some(&known) = url.as_ref().and_then(|url| self.loaded.get(url)) {
            return Ok(known);
        }
        if let Some(error) = url.as_ref().and_then(|url| self.failed.get(url)) {
            return Err(error.clone());
        }
        if self.is_speculating {
            return Err(Error::new(ErrorKind::Deferred));
        }
        self.budget.charge(STEPS + request.href.len())?;
        let tree = match (self.load_document)(request) {
            Err(error) if error.is_dynamic() => {
                self.failed.extend(url.map(|url| (url, error.clone())));
                return Err(error);
            }
            other => other?,
        };
        let known = self.loaded.values().copied().find(|root| std::ptr::eq(root.tree, &*tree));
        let root =
            known.unwrap_or_else(|| self.add_loaded_tree(&self.forest.0.alloc((tree, MemoryCharge::default())).0));
        self.loaded.extend(url.map(|url| (url, root)));
        Ok(root)
    }

    pub fn search(&mut self, source: Str<'a>, flags: Str<'a>) -> Result<Arc<Search>> {
        let key = (source, flags);
        if let Some((search, _)) = self.regexes.get(&key) {
            return Ok(search.clone());
        }
        let (source, flags) = &key;
        self.budget.charge(source.len() * PARSING_STEPS)?;
        let search = self.shared_regexes.get(source, flags, &self.budget.limits);
        let search = search.map_err(|error| {
            Error::dynamic("FORX0002", format!("in the regular expression {}, {error}", quote(source)))
        })?;
        self.budget.charge(search.size() * PARSING_STEPS)?;
        if self.regexes.len() == MAX_CACHED_REGEXES {
            self.regexes.clear();
        }
        self.regexes.insert(key, (search.clone(), MemoryCharge::new(search.size() * 64)));
        Ok(search)
    }
}
