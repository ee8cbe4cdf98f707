//! Examples of using XInclude alone: `read` takes a file and any `Sink`, and needs no schema.

use super::{BaseFixup, read};
use crate::diagnostic::{BoxedDiagnostic, Code, SpanRef};
use crate::limits::Limits;
use crate::resource::{AccessOptions, AccessPolicy, Fetcher, Requester, Resolver, SharedIo};
use crate::xml::{ParseContext, ScopeChange, Sink, SinkResult, StartTag, Stop, Text};

/// A sink that writes the events as XML again, without namespace declarations or escaping.
#[derive(Default)]
struct Serializer(String);

impl Sink for Serializer {
    fn scope(&mut self, _: &ScopeChange) {}

    fn start(&mut self, tag: &StartTag<'_>) -> SinkResult {
        self.0 += &format!("<{}", tag.name().qualified);
        for attribute in tag.attributes() {
            self.0 += &format!(" {}='{}'", attribute.name.qualified, attribute.value.content);
        }
        self.0 += ">";
        Ok(())
    }

    fn text(&mut self, text: Text<'_>) -> SinkResult {
        self.0 += text.content;
        Ok(())
    }

    fn end(&mut self, name: SpanRef<'_>) -> SinkResult {
        self.0 += &format!("</{}>", name.text());
        Ok(())
    }

    fn diagnostic(&mut self, diagnostic: BoxedDiagnostic) {
        self.0 += &format!("[{:?}]", diagnostic.code);
    }
}

/// Writes `files` beside a `book.xml` whose root has this `content`, and returns the book with its inclusions, or the
/// code of the error that ended the parsing.
fn expand(content: &str, files: &[(&str, &str)], fixup: BaseFixup) -> Result<String, Code> {
    let directory = tempfile::tempdir().unwrap();
    let book = directory.path().join("book.xml");
    std::fs::write(&book, format!("<book xmlns:xi='http://www.w3.org/2001/XInclude'>{content}</book>")).unwrap();
    for (name, text) in files {
        let path = directory.path().join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, text).unwrap();
    }

    // The resolver has the access rules of a run, and the fetcher applies them for one document.
    let policy = AccessPolicy::new(directory.path().to_owned(), AccessOptions::default());
    let resolver = Resolver::new(policy, Limits::DEFAULT, SharedIo::new(false));
    let fetcher = Fetcher::new(&resolver, Requester::document(Some(&book)));
    let context = ParseContext::new(&fetcher, None);

    let mut serializer = Serializer::default();
    match read(resolver.open_path(&book).unwrap(), fixup, &context, &mut serializer) {
        Ok(()) => Ok(serializer.0),
        Err(Stop::Error(error)) => Err(error.code),
        Err(Stop::Requested) => unreachable!("the serializer never asks to stop"),
    }
}

#[test]
fn an_include_is_replaced_by_the_root_of_its_file() {
    let result = expand("<xi:include href='one.xml'/>", &[("one.xml", "<chapter>One</chapter>")], BaseFixup::Base);
    assert_eq!(result.unwrap(), "<book><chapter>One</chapter></book>");
}

#[test]
fn base_fixup_marks_an_element_from_another_directory() {
    let include = "<xi:include href='parts/one.xml'/>";
    let files = [("parts/one.xml", "<chapter/>")];
    let with_fixup = "<book><chapter xml:base='parts/one.xml'></chapter></book>";
    assert_eq!(expand(include, &files, BaseFixup::Base).unwrap(), with_fixup);
    assert_eq!(expand(include, &files, BaseFixup::None).unwrap(), "<book><chapter></chapter></book>");
}

#[test]
fn a_pointer_selects_by_id_by_position_or_by_xpath() {
    let files = [("list.xml", "<list><a>1</a><b xml:id='second'>2</b></list>")];
    for pointer in ["second", "element(/1/2)", "xpointer(//b)", "element(missing) element(second)"] {
        let result = expand(&format!("<xi:include href='list.xml' xpointer='{pointer}'/>"), &files, BaseFixup::Base);
        assert_eq!(result.unwrap(), "<book><b xml:id='second'>2</b></book>", "{pointer}");
    }
}

#[test]
fn a_text_inclusion_can_select_lines() {
    let include = "<xi:include href='notes.txt' parse='text' fragid='line=1,2'/>";
    assert_eq!(expand(include, &[("notes.txt", "one\ntwo\nthree\n")], BaseFixup::Base).unwrap(), "<book>two\n</book>");
}

#[test]
fn a_fallback_recovers_from_a_missing_file_but_not_from_bad_xml() {
    let include = "<xi:include href='one.xml'><xi:fallback>To do</xi:fallback></xi:include>";
    assert_eq!(expand(include, &[], BaseFixup::Base).unwrap(), "<book>To do</book>");
    assert_eq!(expand(include, &[("one.xml", "<a></b>")], BaseFixup::Base), Err(Code::MismatchedTag));
}

#[test]
fn a_missing_file_without_a_fallback_is_reported_and_parsing_continues() {
    let result = expand("<xi:include href='one.xml'/>after", &[], BaseFixup::Base);
    assert_eq!(result.unwrap(), "<book>[Unreadable]after</book>");
}

#[test]
fn a_loop_is_a_fatal_error() {
    assert_eq!(expand("<xi:include href='book.xml'/>", &[], BaseFixup::Base), Err(Code::BadXinclude));
}
