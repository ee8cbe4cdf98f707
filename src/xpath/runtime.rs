//! The contexts that built-in functions use: the static context, and the part of the dynamic context that holds the
//! budget, the files that have been loaded and the compiled regular expressions.
//!
//! Section numbers refer to XPath 2.0.

use std::rc::Rc;
use std::sync::Arc;

use foldhash::HashMap;
use url::Url;

use super::budget::{Budget, MemoryCharge};
use super::error::{Error, ErrorKind, Result};
use super::loader::{DocumentRequest, Loader};
use super::regex_cache::{MAX_CACHED_REGEXES, RegexCache};
use super::tree::{Node, Tree};
use super::value::{Item, Namespaces, Str, TextNode, Version};
use crate::datatype::{RegexSyntax, XPathRegex};
use crate::diagnostic::{Source, wording::quote};
use crate::limits::Limits;
use crate::xml::chars;

/// The steps charged for each byte of a regular expression, and again for each unit of its compiled size.
const REGEX_STEPS_PER_BYTE: usize = 20;
/// The steps charged for looking for a file.
const LOAD_STEPS: usize = 5000;
/// The steps charged for starting the XML parser.
const PARSER_STEPS: usize = 200;

/// The static context of an expression (2.1.1), as far as evaluation needs it.
pub struct StaticContext {
    pub namespaces: Namespaces,
    /// The file that contains the expression.
    pub source: Arc<Source>,
    /// The static base URI.
    pub base: Url,
}

/// A text file that has been loaded.
#[derive(Clone, Copy)]
pub struct TextFile<'a> {
    pub text: &'a str,
    /// The first character that XML does not allow. It is an error for `unparsed-text()`, but not in a JSON file.
    pub first_non_xml_character: Option<char>,
}

/// An arena that owns the trees and text files of one evaluation, so that nodes and strings can borrow from them.
#[derive(Default)]
pub struct TreeArena {
    trees: typed_arena::Arena<(Arc<Tree>, MemoryCharge)>,
    texts: typed_arena::Arena<(String, MemoryCharge)>,
}

impl TreeArena {
    /// Stores a constructed tree, and counts it towards the memory limit.
    pub fn add_constructed(&self, tree: Tree) -> &Tree {
        let charge = MemoryCharge::new(tree.bytes());
        &self.trees.alloc((Arc::new(tree), charge)).0
    }
}

/// The part of the dynamic context (2.1.2) that built-in functions can use.
///
/// It also numbers the trees of an evaluation. A tree's number is part of the identity of its nodes.
pub struct Runtime<'a> {
    pub budget: Budget,
    pub version: Version,
    /// Whether the evaluator is doing work for an index that the expression may not need. No new file is loaded then.
    pub is_speculating: bool,
    forest: &'a TreeArena,
    last_tree_number: u32,
    loader: &'a dyn Loader,
    /// The document node of each loaded file.
    loaded: HashMap<Url, Node<'a>>,
    /// The errors of the files that are missing or malformed.
    failed: HashMap<Url, Error>,
    /// The text files that were requested, by URL and requested encoding.
    text_files: HashMap<(Url, Option<String>), Result<TextFile<'a>>>,
    /// The main schema, which includes all other files that contain expressions.
    main_source: Option<&'a Arc<Source>>,
    shared_regexes: &'a RegexCache,
    /// The regular expressions that this document has used, by source text and flags. This table avoids the lock of
    /// `shared_regexes`. Each entry is charged to this document, even if another document compiled it.
    regexes: HashMap<(RegexSyntax, Str<'a>, Str<'a>), (Arc<XPathRegex>, MemoryCharge)>,
}

impl<'a> Runtime<'a> {
    pub fn new(
        version: Version,
        limits: Limits,
        main_source: Option<&'a Arc<Source>>,
        shared_regexes: &'a RegexCache,
        forest: &'a TreeArena,
        loader: &'a dyn Loader,
    ) -> Self {
        Self {
            budget: Budget::new(limits),
            version,
            forest,
            is_speculating: false,
            last_tree_number: 0,
            loader,
            loaded: HashMap::default(),
            failed: HashMap::default(),
            text_files: HashMap::default(),
            main_source,
            shared_regexes,
            regexes: HashMap::default(),
        }
    }

    /// Numbers a tree that was loaded from a file, raises the limits for it, and returns its root.
    pub fn add_loaded_tree(&mut self, tree: &'a Tree) -> Node<'a> {
        self.budget.raise_limits_for(tree);
        self.last_tree_number += 1;
        let root = Node::root_of(tree, self.last_tree_number);
        if let Some(source) = &tree.source {
            self.loaded.insert(source.url.clone(), root);
        }
        root
    }

    /// Stores and numbers a tree that an expression constructed, and returns its root.
    pub fn add_constructed_tree(&mut self, tree: Tree) -> Result<Node<'a>> {
        self.budget.charge_text(tree.bytes())?;
        Ok(Node::root_of(self.forest.add_constructed(tree), self.new_tree_numbers(1)?).root())
    }

    /// Constructs a text node without a parent.
    pub fn text_node(&mut self, text: Str<'a>) -> Result<Item<'a>> {
        let tree_number = self.new_tree_numbers(1)?;
        Ok(self.numbered_text_node(text, tree_number))
    }

    /// Like `text_node`, with a number that `new_tree_numbers` has reserved.
    pub fn numbered_text_node(&self, text: Str<'a>, tree_number: u32) -> Item<'a> {
        Item::Text(Rc::new(TextNode::new(text, tree_number, self.forest)))
    }

    pub fn last_tree_number(&self) -> u32 {
        self.last_tree_number
    }

    /// Reserves consecutive numbers for constructed trees, and returns the first.
    pub fn new_tree_numbers(&mut self, count: usize) -> Result<u32> {
        /// Below `u32::MAX`, to leave numbers for the files that are still to be loaded.
        const MAX_TREES: usize = 4_000_000_000;
        if count > MAX_TREES.saturating_sub(self.last_tree_number as usize) {
            return Err(Error::new(ErrorKind::Limit(format!(
                "more than {MAX_TREES} nodes without a parent were constructed"
            ))));
        }
        let first = self.last_tree_number + 1;
        self.last_tree_number += count as u32;
        Ok(first)
    }

    /// The number of files that were requested, including those that failed to load.
    pub fn files_read(&self) -> usize {
        self.loaded.len() + self.failed.len() + self.text_files.len()
    }

    /// Calls `load` for a reference that is relative to a Schematron file.
    ///
    /// If the file is missing, the reference is resolved against the main schema instead. Processors that merge
    /// included files before they compile them behave that way.
    pub fn relative_to_rules<T>(
        &mut self,
        request: DocumentRequest<'_>,
        load: impl Fn(&mut Self, DocumentRequest<'_>) -> Result<T>,
    ) -> Result<T> {
        let error = match load(self, request) {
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
        let second_error = match load(self, DocumentRequest { base: &main.url, caller: main, ..request }) {
            Err(error) if error.0.is_missing_file => error,
            other => return other,
        };
        match (&error.0.kind, &second_error.0.kind) {
            (ErrorKind::Dynamic(code, first), ErrorKind::Dynamic(_, second)) if first != second => {
                Err(Error::missing_file(code, format!("{first}, and {second}")))
            }
            _ => Err(error),
        }
    }

    /// Loads a document and returns its root. The same URL always gives the same nodes, or the same error.
    pub fn document(&mut self, request: DocumentRequest<'_>) -> Result<Node<'a>> {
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
        self.budget.charge(LOAD_STEPS + request.href.len())?;
        let tree = match self.loader.document(request) {
            Err(error) if error.is_dynamic() => {
                if let Some(url) = url {
                    self.failed.insert(url, error.clone());
                }
                return Err(error);
            }
            other => other?,
        };
        // Two URLs may lead to the same file.
        let known = self.loaded.values().copied().find(|root| std::ptr::eq(root.tree, &*tree));
        let root = match known {
            Some(root) => root,
            None => {
                let (tree, _) = self.forest.trees.alloc((tree, MemoryCharge::default()));
                self.add_loaded_tree(tree)
            }
        };
        if let Some(url) = url {
            self.loaded.insert(url, root);
        }
        Ok(root)
    }

    /// Loads a text file. The same URL and encoding always give the same text, or the same error.
    pub fn text_file(&mut self, request: DocumentRequest<'_>, encoding: Option<&str>) -> Result<TextFile<'a>> {
        let key = request.base.join(request.href).ok().map(|url| (url, encoding.map(str::to_owned)));
        if let Some(known) = key.as_ref().and_then(|key| self.text_files.get(key)) {
            return known.clone();
        }
        if self.is_speculating {
            return Err(Error::new(ErrorKind::Deferred));
        }
        self.budget.charge(LOAD_STEPS + request.href.len())?;
        let file = match self.loader.text(request, encoding, self.budget.limits.string_length) {
            Ok(text) => Ok(self.add_text_file(text)?),
            Err(error) if error.is_dynamic() => Err(error),
            Err(error) => return Err(error),
        };
        if let Some(key) = key {
            self.text_files.insert(key, file.clone());
        }
        file
    }

    /// Stores the text of a file, and counts it towards the limits.
    fn add_text_file(&mut self, text: String) -> Result<TextFile<'a>> {
        self.budget.check_string(text.len())?;
        let charge = MemoryCharge::new(text.capacity());
        self.budget.charge_text(text.len())?;
        let (text, _) = self.forest.texts.alloc((text, charge));
        Ok(TextFile { text, first_non_xml_character: text.chars().find(|&c| !chars::is_char(c)) })
    }

    /// Parses a string as an XML document, and returns the root of a new tree.
    pub fn parse_xml(&mut self, text: &str, static_context: &StaticContext) -> Result<Node<'a>> {
        // Only a DOCTYPE can make the parser load files.
        if text.contains("<!DOCTYPE") {
            if self.is_speculating {
                return Err(Error::new(ErrorKind::Deferred));
            }
            self.budget.charge(LOAD_STEPS)?;
        }
        self.budget.charge(PARSER_STEPS + text.len() / 4)?;
        let parsed = self.loader.parse_xml(text, static_context);
        self.budget.charge(parsed.expanded_bytes as usize / 4)?;
        let tree = parsed.tree?.into_constructed(static_context.base.clone());
        self.budget.check_tree(tree.bytes())?;
        self.add_constructed_tree(tree)
    }

    /// Returns a compiled regular expression, from a cache if possible.
    pub fn regex(&mut self, source: Str<'a>, flags: Str<'a>) -> Result<Arc<XPathRegex>> {
        self.regex_with_syntax(RegexSyntax::XPath, source, flags)
    }

    /// Like `regex`, for an expression that may have another syntax than XPath's.
    pub fn regex_with_syntax(
        &mut self,
        syntax: RegexSyntax,
        source: Str<'a>,
        flags: Str<'a>,
    ) -> Result<Arc<XPathRegex>> {
        let key = (syntax, source, flags);
        if let Some((regex, _)) = self.regexes.get(&key) {
            return Ok(regex.clone());
        }
        let (_, source, flags) = &key;
        self.budget.charge(source.len() * REGEX_STEPS_PER_BYTE)?;
        let regex = self.shared_regexes.get_or_compile(syntax, source, flags, &self.budget.limits);
        let regex = regex.map_err(|error| {
            Error::dynamic("FORX0002", format!("in the regular expression {}, {error}", quote(source)))
        })?;
        self.budget.charge(regex.size() * REGEX_STEPS_PER_BYTE)?;
        if self.regexes.len() == MAX_CACHED_REGEXES {
            self.regexes.clear();
        }
        self.regexes.insert(key, (regex.clone(), MemoryCharge::new(regex.size() * 64)));
        Ok(regex)
    }
}
