//! `--warn` and `--ignore`: the diagnostics that the user *overrides*, by making them warnings or dropping them.

use std::collections::BTreeMap;

use super::Code;

/// What happens to a diagnostic that the user has named.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Override {
    Warn,
    Ignore,
}

/// The override for each error code and assertion id that the user has named.
#[derive(Clone, Debug, Default)]
pub struct Overrides(BTreeMap<String, Override>);

impl Overrides {
    /// Sets the override for a code or an id, and replaces an earlier one.
    pub fn set(&mut self, name: &str, action: Override) {
        self.0.insert(name.to_owned(), action);
    }

    /// The override for a diagnostic with this code and assertion id. The id is more specific, so it wins.
    pub fn get(&self, code: Code, assertion_id: Option<&str>) -> Option<Override> {
        if self.0.is_empty() || !code.can_be_overridden() {
            return None;
        }
        assertion_id.and_then(|id| self.0.get(id)).or_else(|| self.0.get(code.name())).copied()
    }
}
