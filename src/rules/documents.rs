//! The other documents that rules read, through catalogs and the access rules.

use std::sync::Arc;

use crate::diagnostic::{Code, Fault, Outcome};
use crate::resource::{Author, Fetcher, FileKey, Memo, OpenError, Purpose, Reference, Resource};
use crate::xml::{self, DtdCache, Halt, Reading};
use crate::xpath::{Builder, Cause, Error, Marked, Request, Tree};

/// Code lists serve every document of a run, but documents may name any number of files.
const MOST_CACHED: usize = 32;

#[derive(Default)]
pub struct TreeCache(Memo<FileKey, Result<Arc<Tree>, Fault>>);

/// How one document's rules get at other files.
#[derive(Clone, Copy)]
pub struct Lookups<'a> {
    pub fetcher: &'a Fetcher<'a>,
    pub dtds: &'a DtdCache,
    pub trees: &'a TreeCache,
}

/// Returns the warnings too.
pub(super) fn read_tree(
    resource: Resource,
    marked: Marked,
    fetcher: &Fetcher<'_>,
    dtds: &DtdCache,
) -> Result<(Tree, Vec<Fault>), Fault> {
    let mut builder = Builder::new(Some(resource.source.clone()), marked);
    if let Err(Halt::Fault(fault)) =
        xml::read(resource, &Reading::new(fetcher, Some(dtds)), &mut builder as &mut dyn xml::Sink)
    {
        return Err(fault);
    }
    let warnings = builder.take_warnings();
    Ok((builder.finish(), warnings))
}

impl Lookups<'_> {
    /// Only a file that is missing or malformed is an error that `doc-available()` can answer.
    pub(super) fn load(self, request: Request<'_>, rules_are_users: bool) -> Result<Arc<Tree>, Error> {
        let author = match (rules_are_users, request.is_literal) {
            (true, true) => Author::User,
            (true, false) => Author::Both,
            (false, _) => Author::Document,
        };
        let unopened = |error: OpenError| match error.code() {
            Code::Unreadable => Error::dynamic("FODC0002", error.to_string()),
            _ => Error::new(Cause::Refused(error.at(request.caller))),
        };
        let reference = Reference {
            href: request.href,
            base: request.base,
            from: request.caller,
            purpose: Purpose::Lookup(author),
        };
        let permit = self.fetcher.resolve(reference).map_err(unopened)?;
        let resource = self.fetcher.open(&permit, None).map_err(unopened)?;
        let read = || read_tree(resource, Marked::Name, self.fetcher, self.dtds).map(|(tree, _)| Arc::new(tree));
        let TreeCache(cache) = self.trees;
        let tree = if cache.has_room_for(&permit.key(), MOST_CACHED) {
            cache.get_or_load(permit.key(), self.fetcher, read)
        } else {
            read()
        };
        tree.map_err(|mut fault| {
            fault.message = format!("{}: {}", fault.location, fault.message);
            if fault.outcome() == Outcome::Invalid {
                Error::dynamic("FODC0002", fault.message)
            } else {
                Error::new(Cause::Refused(fault))
            }
        })
    }
}
