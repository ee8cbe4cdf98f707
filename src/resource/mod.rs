//! From a path or a URI reference to bytes, through catalogs and the access rules.

mod access;
mod atomic_write;
mod catalog;
mod charset;
mod dependencies;
mod error;
mod fetcher;
pub mod gzip;
#[cfg(feature = "http")]
mod http;
mod memo;
mod naming;
mod reference;
mod resolver;
mod windows;

pub use access::{Access, Network, Policy, Requester};
pub use atomic_write::write_atomically;
pub use catalog::{Catalog, CatalogEntry, Catalogs, Key, Rule};
pub use charset::Charset;
pub use dependencies::{Dependencies, Dependency};
pub use error::{OpenError, OpenErrorKind, describe_io};
pub use fetcher::{AllowedTarget, Fetcher, FileKey};
pub use memo::Memo;
pub use naming::relative_path;
pub use reference::{Author, Purpose, Reference, Resource};
pub use resolver::{Resolver, SharedIo};
