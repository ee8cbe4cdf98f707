//! The other documents that rules read, through catalogs and the access rules.

use std::sync::Arc;

use crate::diagnostic::{BoxedDiagnostic, Code, Outcome};
use crate::resource::{Author, Fetcher, FileKey, Memo, OpenError, Purpose, Reference, Resource};
use crate::xml::{self, DtdCache, ParseContext, Stop};
use crate::xpath::{DocumentRequest, Error, ErrorKind, Marked, Tree, TreeBuilder};

/// Code lists serve every document of a run, but documents may name any number of files.
const MOST_CACHED: usize = 32;

/// The result of reading a file. An error comes with the warnings too, since they may explain it.
type WithWarnings<T> = (Result<T, BoxedDiagnostic>, Vec<BoxedDiagnostic>);

/// The files that rules have read, each with its warnings, which every document that reads it reports.
#[derive(Default)]
pub struct TreeCache(Memo<FileKey, WithWarnings<Arc<Tree>>>);

/// How one document's rules get at other files.
#[derive(Clone, Copy)]
pub struct DocumentLoader<'a> {
    pub fetcher: &'a Fetcher<'a>,
    pub dtds: &'a DtdCache,
    pub trees: &'a TreeCache,
}

pub(super) fn read_tree(
    resource: Resource,
    marked: Marked,
    fetcher: &Fetcher<'_>,
    dtds: &DtdCache,
) -> WithWarnings<Tree> {
    let mut builder = TreeBuilder::new(Some(resource.source.clone()), marked);
    let read = xml::read(resource, &ParseContext::new(fetcher, Some(dtds)), &mut builder as &mut dyn xml::Sink);
    let warnings = builder.take_warnings();
    match read {
        Err(Stop::Error(fault)) => (Err(fault), warnings),
        _ => (Ok(builder.finish()), warnings),
    }
}

impl DocumentLoader<'_> {
    /// Only a file that is missing or malformed is an error that `doc-available()` can answer.
    pub(super) fn load(
        self,
        request: DocumentRequest<'_>,
        rules_are_users: bool,
        warnings: &mut Vec<BoxedDiagnostic>,
    ) -> Result<Arc<Tree>, Error> {
        let author = match (rules_are_users, request.is_literal) {
            (true, true) => Author::User,
            (true, false) => Author::Both,
            (false, _) => Author::Document,
        };
        let unopened = |error: OpenError| match error.code() {
            Code::Unreadable => Error::missing_file(error.to_string()),
            _ => Error::new(ErrorKind::Refused(error.at(request.caller))),
        };
        let reference = Reference {
            href: request.href,
            base: request.base,
            from: request.caller,
            purpose: Purpose::Lookup(author),
        };
        let permit = self.fetcher.resolve(reference).map_err(unopened)?;
        let resource = self.fetcher.open(&permit, None).map_err(unopened)?;
        let read = || {
            let (tree, warnings) = read_tree(resource, Marked::Name, self.fetcher, self.dtds);
            (tree.map(Arc::new), warnings)
        };
        let TreeCache(cache) = self.trees;
        let (tree, file_warnings) = if cache.has_room_for(&permit.key(), MOST_CACHED) {
            cache.get_or_load(permit.key(), self.fetcher, read)
        } else {
            read()
        };
        warnings.extend(file_warnings);
        tree.map_err(|mut fault| {
            fault.message = format!("{}: {}", fault.location, fault.message);
            if fault.outcome() == Outcome::Invalid {
                Error::dynamic("FODC0002", fault.message)
            } else {
                Error::new(ErrorKind::Refused(fault))
            }
        })
    }
}
