//! `--generate`: prints the manual page or a shell's completions.

use std::io::{self, Write};

use clap::CommandFactory;
use clap_complete::Shell;

use super::{GeneratedFile, Options};

pub fn print(kind: GeneratedFile) -> io::Result<()> {
    // Generate into memory first, since clap_complete panics if a write fails.
    let mut text = Vec::new();
    let mut completions = |shell| clap_complete::generate(shell, &mut Options::command(), "rng-validate", &mut text);
    match kind {
        GeneratedFile::Bash => completions(Shell::Bash),
        GeneratedFile::Zsh => completions(Shell::Zsh),
        GeneratedFile::Fish => completions(Shell::Fish),
        GeneratedFile::Powershell => completions(Shell::PowerShell),
        GeneratedFile::Man => clap_mangen::Man::new(Options::command()).render(&mut text)?,
    }
    io::stdout().write_all(&text)?;
    io::stdout().flush()
}
