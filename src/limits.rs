//! Limits on the time, memory and stack that an input can make the program use. `docs/limits.md` lists them for users.

use crate::diagnostic::{BoxedDiagnostic, Code, Diagnostic, Location};

/// The limits of one check. Each field is a maximum, unless its comment says otherwise.
#[derive(Clone, Copy, Debug)]
pub struct Limits {
    /// Bytes read at a time. A block and its copy should stay in the processor's cache.
    pub block_size: usize,
    /// Nesting depth of a document's elements.
    pub element_depth: usize,
    /// Bytes that entities, attribute defaults and repeated inclusions may add to a document of any size.
    pub expansion_floor: u64,
    /// Once `expansion_floor` is exceeded, the bytes that may be added for each byte read.
    pub expansion_ratio: u64,
    /// Bytes that a gzip file of any size may decompress to.
    pub decompression_floor: u64,
    /// Once `unpacking_floor` is exceeded, the decompressed bytes for each compressed byte.
    pub decompression_ratio: u64,
    /// Nesting depth of entity references.
    pub entity_depth: usize,
    /// Nesting depth of files that are loaded by XInclude, `include` or `externalRef`.
    pub include_depth: usize,
    /// Bytes of the files that stay in memory because XInclude points into them repeatedly.
    pub snapshot_memory: usize,
    /// Nesting depth of patterns or brackets in one schema file.
    pub schema_depth: usize,
    /// Patterns and definitions that a schema may gain by using its files more than once.
    pub schema_expansion: usize,
    /// Bytes of the character classes of one `pattern` facet.
    pub facet_size: usize,
    /// Simultaneous states of the `{n,m}` counters while a value is matched against a `pattern` facet.
    pub facet_counter_states: usize,
    /// Bytes of a base URI that a reference is resolved against.
    pub base_size: usize,
    /// Bytes of derivatives that one tag or text may add. Only an ambiguous schema comes close to this limit.
    pub state_size: usize,
    /// XPath evaluation steps that Schematron rules may take on a document of any size.
    pub rule_steps: u64,
    /// Steps in addition to `rule_steps`, for each node that the rules can read.
    pub rule_steps_per_node: u64,
    /// The most steps that are added for the pairs of nodes in the documents, which a quadratic rule compares.
    pub rule_steps_for_pairs: u64,
    /// Nesting depth of calls of `xsl:function` and of function items.
    pub call_depth: usize,
    /// Items of one XPath sequence, map or array, in addition to the nodes of the loaded documents.
    pub sequence_length: usize,
    /// Bytes of one XPath string, in addition to the text of the loaded documents.
    pub string_length: usize,
    /// Digits of a computed decimal.
    pub digits: u64,
    /// Bytes of the values that Schematron rules hold at once, in addition to the loaded documents.
    pub rule_memory: usize,
    /// Bytes of one download.
    #[cfg(feature = "http")]
    pub download_size: u64,
}

impl Limits {
    pub const DEFAULT: Self = Self {
        block_size: 384 << 10,
        element_depth: 100_000,
        expansion_floor: 64 << 20,
        expansion_ratio: 10,
        decompression_floor: 256 << 20,
        decompression_ratio: 100,
        entity_depth: 64,
        include_depth: 200,
        snapshot_memory: 1 << 30,
        schema_depth: 10_000,
        schema_expansion: 2_000_000,
        facet_size: 32 << 20,
        facet_counter_states: 50_000,
        base_size: 8 << 10,
        state_size: 256 << 20,
        rule_steps: 50_000_000,
        rule_steps_per_node: 5000,
        rule_steps_for_pairs: 2_000_000_000,
        call_depth: 10_000,
        sequence_length: 5_000_000,
        string_length: 64 << 20,
        digits: 10_000,
        rule_memory: 512 << 20,
        #[cfg(feature = "http")]
        download_size: 32 << 20,
    };

    /// The limits with `--huge`, which disables them.
    pub const HUGE: Self = Self {
        block_size: Self::DEFAULT.block_size,
        element_depth: usize::MAX,
        expansion_floor: u64::MAX,
        expansion_ratio: 1,
        decompression_floor: u64::MAX,
        decompression_ratio: 1,
        entity_depth: usize::MAX,
        include_depth: usize::MAX,
        snapshot_memory: usize::MAX,
        schema_depth: usize::MAX,
        schema_expansion: usize::MAX,
        facet_size: usize::MAX,
        facet_counter_states: usize::MAX,
        base_size: usize::MAX,
        state_size: usize::MAX,
        rule_steps: u64::MAX,
        rule_steps_per_node: 0,
        rule_steps_for_pairs: 0,
        call_depth: usize::MAX,
        sequence_length: usize::MAX,
        string_length: usize::MAX,
        digits: u64::MAX,
        rule_memory: usize::MAX,
        #[cfg(feature = "http")]
        download_size: u64::MAX,
    };
}

/// The error for an input that exceeds a limit, with the advice to pass `--huge`.
pub fn exceeded(location: impl Into<Location>, message: String) -> BoxedDiagnostic {
    Diagnostic::new(Code::LimitExceeded, location, message).help("if you trust this input, pass --huge")
}

/// The error for an input that exceeds a limit on depth. `what` is a plural, such as "elements".
pub fn nested_too_deep(location: impl Into<Location>, what: &str, limit: usize) -> BoxedDiagnostic {
    exceeded(location, format!("{what} are nested deeper than the limit of {limit}"))
}

/// Runs one level of a recursion whose depth depends on the input. Allocates more stack if little is left.
#[inline]
pub fn recurse<T>(level: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(256 << 10, 4 << 20, level)
}
