//! Reads `SOURCE_DATE_EPOCH`, which fixes the date and time that Schematron rules see.

use super::args::usage_error;
use crate::diagnostic::wording::quote;
use crate::xpath;

/// The last second of the year 9999.
const MAX_SECONDS: u64 = 253_402_300_799;

/// Sets the clock of the rules from `SOURCE_DATE_EPOCH`, unless that is unset or empty.
pub fn set_from_environment() -> Result<(), clap::Error> {
    let value = std::env::var_os("SOURCE_DATE_EPOCH").unwrap_or_default();
    let value = value.to_string_lossy();
    if value.is_empty() {
        return Ok(());
    }
    match value.parse() {
        Ok(seconds @ 0..=MAX_SECONDS) => {
            log::debug!("SOURCE_DATE_EPOCH sets the clock of the rules to {seconds} seconds after the start of 1970");
            xpath::set_clock(std::time::Duration::from_secs(seconds));
            Ok(())
        }
        _ => Err(usage_error(format!(
            "the environment variable SOURCE_DATE_EPOCH is {}, but must be a whole number of seconds since \
             1970-01-01T00:00:00Z, from 0 to {MAX_SECONDS}",
            quote(&value)
        ))),
    }
}
