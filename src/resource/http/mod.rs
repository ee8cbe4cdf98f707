//! Downloads over HTTP and HTTPS.

mod agent;
mod client;
mod proxy;

pub use client::Client;
