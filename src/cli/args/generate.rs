//! The manual page and shell completions.

use std::io::{self, Write};

use clap::CommandFactory;
use clap_complete::Shell;

use super::options::{Generated, Options};

pub fn print(kind: Generated) -> io::Result<()> {
    // Made in memory first, since clap_complete panics if a write fails.
    let mut text = Vec::new();
    let mut completions = |shell| clap_complete::generate(shell, &mut Options::command(), "rng-validate", &mut text);
    match kind {
        Generated::Bash => completions(Shell::Bash),
        Generated::Zsh => completions(Shell::Zsh),
        Generated::Fish => completions(Shell::Fish),
        Generated::Powershell => completions(Shell::PowerShell),
        Generated::Man => clap_mangen::Man::new(Options::command()).render(&mut text)?,
    }
    io::stdout().write_all(&text).and_then(|()| io::stdout().flush())
}
