//! Downloads over HTTP and HTTPS.

mod agent;
mod cache;
mod client;
mod proxy;
mod reply;

pub use client::{Client, Terms};
