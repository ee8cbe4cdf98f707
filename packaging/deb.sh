#!/bin/sh
# Builds target/debian/rng-validate_*.deb. Needs cargo-deb: cargo install --locked cargo-deb
set -eu
cd "$(dirname "$0")/.."

cargo build --locked --release
release=${CARGO_TARGET_DIR:-target}/release
mkdir -p "$release/generated"
for kind in man bash zsh fish; do
  "$release/rng-validate" --generate "$kind" >"$release/generated/$kind"
done
cargo deb --no-build
