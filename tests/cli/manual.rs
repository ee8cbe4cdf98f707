//! The examples in the documentation are run, and must print what it shows.
//!
//! In a `console` block, `$ cat FILE` writes the lines after it, and `$ rng-validate …` is compared
//! with them. `UPDATE_MANUAL=1` rewrites the output instead.

use std::path::Path;

use crate::support::{TestDir, with_slashes};

const ROOT: &str = env!("CARGO_MANIFEST_DIR");

/// Runs the commands of a `console` block, and returns the block with their real output.
fn rerun(block: &str, dir: &TestDir) -> String {
    let mut result = String::new();
    for step in format!("\n{block}").split("\n$ ").skip(1) {
        let (command, shown) = step.split_once('\n').unwrap_or((step, ""));
        let output = match command.split_once(' ').unwrap() {
            ("cat", name) => {
                dir.write(name, shown);
                shown.to_owned()
            }
            ("rng-validate", arguments) => with_slashes(&dir.run(arguments).stdout),
            _ => panic!("cannot run {command}"),
        };
        result += format!("$ {command}\n{output}").trim_end();
        result += "\n";
    }
    result
}

/// Returns the page with fresh output.
fn check_page(name: &str) -> String {
    let path = Path::new(ROOT).join(name);
    let dir = TestDir::new();
    for entry in std::fs::read_dir(Path::new(ROOT).join("examples")).unwrap().map(Result::unwrap) {
        dir.write(Path::new("examples").join(entry.file_name()), std::fs::read(entry.path()).unwrap());
    }
    let page = std::fs::read_to_string(&path).unwrap();
    let mut parts = page.split("```console\n");
    let mut fresh = parts.next().unwrap().to_owned();
    for part in parts {
        let (block, rest) = part.split_once("```").unwrap();
        fresh.extend(["```console\n", &rerun(block, &dir), "```", rest]);
    }
    if std::env::var_os("UPDATE_MANUAL").is_some() {
        std::fs::write(&path, &fresh).unwrap();
    } else {
        for (shown, printed) in page.lines().zip(fresh.lines()) {
            assert_eq!(shown, printed, "in {name}");
        }
        assert_eq!(page.len(), fresh.len(), "in {name}");
    }
    fresh
}

#[cfg(unix)]
#[test]
fn every_code_has_a_true_example() {
    for section in check_page("docs/errors.md").split("\n### ").skip(1) {
        let code = section.lines().next().unwrap();
        assert!(section.contains(&format!("[{code}]:")), "the example under {code} does not print that code");
    }
}

#[test]
fn the_readme_shows_a_real_report() {
    assert!(check_page("README.md").contains("error["));
}

#[test]
fn the_page_on_dtds_shows_a_real_error() {
    assert!(check_page("docs/dtd.md").contains("error["));
}

#[test]
fn the_page_on_schematron_shows_a_real_finding() {
    assert!(check_page("docs/schematron.md").contains("[failed-assert]"));
}

#[test]
fn the_example_is_valid_in_every_way() {
    for arguments in
        ["library.rng library.xml", "library.rnc library.xml", "--xml-model library.xml", "library.sch library.xml"]
    {
        let mut command = TestDir::new().command(arguments.split(' '));
        crate::support::Run::of(command.current_dir(Path::new(ROOT).join("examples"))).expect_silence();
    }
}
