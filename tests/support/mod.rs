//! Runs the real binary in a temporary directory.

// Each test program uses its own part of this.
#![allow(dead_code)]

use std::ffi::OsStr;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};

use serde_json::Value;

pub const BINARY: &str = env!("CARGO_BIN_EXE_rng-validate");
/// A compact schema that accepts every document.
pub const ANYTHING: &str = "start = any\nany = element * { (attribute * { text } | text | any)* }";

/// A temporary directory with a test's files, in which the binary runs. It is deleted on drop.
pub struct TestDir(tempfile::TempDir);

/// The exit code and the output of one run of the binary.
#[derive(Debug, PartialEq)]
pub struct Run {
    pub code: i32,
    pub stdout: String,
    pub stderr: String,
}

impl TestDir {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn with(files: &[(&str, &str)]) -> Self {
        let dir = Self::new();
        for (name, content) in files {
            dir.write(name, content);
        }
        dir
    }

    pub fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: impl AsRef<Path>, content: impl AsRef<[u8]>) {
        let path = self.path(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, content).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    /// A command that runs the binary here, without the environment variables that would change what the program does.
    pub fn command(&self, arguments: impl IntoIterator<Item = impl AsRef<OsStr>>) -> Command {
        let mut command = Command::new(BINARY);
        command
            .current_dir(self.0.path())
            .args(arguments)
            .stdin(Stdio::null())
            .env("XDG_CACHE_HOME", self.path(".cache"))
            // If this were not set, xmllint's command lines would read the machine's own catalog.
            .env("XML_CATALOG_FILES", "");
        for name in ["GITHUB_WORKSPACE", "NO_COLOR", "http_proxy", "https_proxy", "all_proxy", "no_proxy"] {
            command.env_remove(name).env_remove(name.to_uppercase());
        }
        command
    }

    /// Runs the binary. The arguments are split at spaces.
    pub fn run(&self, arguments: &str) -> Run {
        Run::of(&mut self.command(arguments.split_whitespace()))
    }

    /// Like `run`, with `input` on standard input.
    pub fn pipe(&self, arguments: &str, input: impl AsRef<[u8]> + Send) -> Run {
        let mut command = self.command(arguments.split_whitespace());
        let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        let mut stdin = child.stdin.take().unwrap();
        std::thread::scope(|threads| {
            // The program may stop reading at a fatal error.
            threads.spawn(move || stdin.write_all(input.as_ref()).ok());
            child.wait_with_output().unwrap().into()
        })
    }
}

impl From<Output> for Run {
    fn from(output: Output) -> Self {
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Self {
            code: output.status.code().expect("not killed by a signal"),
            stdout: text(output.stdout),
            stderr: text(output.stderr),
        }
    }
}

impl Run {
    pub fn of(command: &mut Command) -> Self {
        command.output().unwrap().into()
    }

    /// Checks the exit code, and that standard output or error has each of `phrases`.
    #[track_caller]
    pub fn expect(&self, code: i32, phrases: &[&str]) -> &Self {
        assert_eq!(self.code, code, "{self:#?}");
        for phrase in phrases {
            let has_phrase = |text: &str| text.contains(phrase) || with_slashes(text).contains(phrase);
            assert!(has_phrase(&self.stdout) || has_phrase(&self.stderr), "{phrase:?} is not in {self:#?}");
        }
        self
    }

    /// Checks that the exit code is 0, and that nothing was printed.
    #[track_caller]
    pub fn expect_silence(&self) {
        assert_eq!((self.code, &*self.stdout, &*self.stderr), (0, "", ""));
    }

    pub fn json(&self) -> Vec<Value> {
        self.stdout.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
    }

    /// One field of each diagnostic, from `--format json`.
    pub fn field(&self, name: &str) -> Vec<String> {
        let text = |value: &Value| value.as_str().map_or_else(|| value.to_string(), str::to_owned);
        self.json().iter().map(|diagnostic| text(&diagnostic[name])).collect()
    }
}

/// Replaces the platform's path separator by `/`, which the tests expect.
pub fn with_slashes(text: &str) -> String {
    text.replace(std::path::MAIN_SEPARATOR, "/")
}

pub fn gzip(content: impl AsRef<[u8]>) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::default());
    encoder.write_all(content.as_ref()).unwrap();
    encoder.finish().unwrap()
}
