//! What a diagnostic says about the Schematron assertion that it comes from.

/// The attributes of an `assert` or a `report` that reports show, with the parameters of abstract patterns substituted.
#[derive(Debug, Default)]
pub struct AssertionInfo {
    pub id: Option<String>,
    pub role: Option<String>,
    pub flag: Option<String>,
    /// The URI of the assertion's documentation.
    pub see: Option<String>,
    /// The XPath expression.
    pub test: String,
}

impl AssertionInfo {
    /// The names and values of `role`, `flag` and `see`, where the assertion has them.
    pub fn annotations(&self) -> impl Iterator<Item = (&'static str, &str)> {
        let all = [("role", &self.role), ("flag", &self.flag), ("see", &self.see)];
        all.into_iter().filter_map(|(name, value)| Some((name, value.as_deref()?)))
    }
}
