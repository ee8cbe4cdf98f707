//! Prepares the command line of a pre-commit hook for clap.

use std::ffi::OsString;
use std::path::Path;

/// The hidden flag with which the hooks call this program.
pub const PRE_COMMIT_FLAG: &str = "--pre-commit";

/// Writes `./` before each file name at the end of the command line that looks like an option.
///
/// pre-commit appends the names to the user's `args`, so the hook cannot put `--` between them.
pub fn protect_file_names(arguments: &mut [OsString]) {
    let Some(flag) = arguments.iter().position(|argument| argument == PRE_COMMIT_FLAG) else { return };
    for argument in arguments[flag + 1..].iter_mut().rev() {
        if Path::new(argument).symlink_metadata().is_err() {
            break;
        }
        if argument.as_encoded_bytes().starts_with(b"-") {
            *argument = Path::new(".").join(&argument).into();
        }
    }
}
