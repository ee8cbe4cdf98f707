//! Turns a path or a URI reference into bytes, through catalogs and the access rules.
//!
//! A path that the user gave is opened by `Resolver::open_path`, and no access rule applies. A reference in a schema or
//! document goes through `Fetcher::resolve`, which returns an `AllowedTarget`, and then through `Fetcher::open`.
//!
//! | File | Job |
//! |---|---|
//! | `resolver` | The catalogs, access rules and HTTP client that threads share. Opens files and downloads |
//! | `fetcher` | Resolves and opens references on behalf of the user or of one document |
//! | `reference`, `error` | The request, the opened resource, and the reasons for failure |
//! | `catalog` | Look-up in XML catalogs |
//! | `access` | The access rules |
//! | `memo` | A cache of loaded files that respects the access rules |
//! | `dependencies` | The files that a run depended on, for a depfile |
//! | `http` | Downloads, and their cache on disk |
//! | `naming`, `windows` | Conversions between paths, URLs and displayed names |
//! | `peek` | Inspects the start of a pipe without losing it |
//! | `charset`, `gzip`, `atomic_write` | Names of encodings, decompression, and writing a file in one step |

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
mod peek;
mod reference;
mod resolver;
mod windows;

pub use access::{AccessOptions, AccessPolicy, Network, Requester};
pub use atomic_write::write_atomically;
pub use catalog::{Catalog, CatalogEntry, Catalogs, IdentifierKind, MatchRule};
pub use charset::Charset;
pub use dependencies::{Dependencies, Dependency};
pub use error::{OpenError, OpenErrorKind, describe_io};
pub use fetcher::{AllowedTarget, Fetcher, FileKey};
pub use memo::LoadCache;
pub use naming::relative_path;
pub use peek::peek;
pub use reference::{Purpose, Reference, Resource, UrlOrigin};
pub use resolver::{LazyCatalogs, Resolver, SharedIo};
