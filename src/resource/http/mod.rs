//! Downloads over HTTP and HTTPS.
//!
//! `client` follows redirects and decides when to use the `cache` on disk, by the caching rules in `response`. `agent`
//! sends one request, through the proxy that `proxy` selects.

mod agent;
mod cache;
mod client;
mod proxy;
mod response;

pub use client::{Client, DownloadOptions};
