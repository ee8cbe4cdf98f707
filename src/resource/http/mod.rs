//! Downloads over HTTP and HTTPS.

mod agent;
mod cache;
mod client;
mod proxy;
mod response;

pub use client::{Client, DownloadOptions};
