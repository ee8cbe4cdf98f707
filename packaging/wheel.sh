#!/usr/bin/env bash
# Builds the source distribution and a manylinux2014 wheel in target/wheels, and checks both.
#
# The wheel is built from the source distribution. Zig links it against glibc 2.17, whatever this machine has.
# Needs Rust, Python with venv, and readelf. maturin and Zig are installed from PyPI.
set -euo pipefail
cd "$(dirname "$0")/.."
repository=$PWD
target=$(realpath -m "${CARGO_TARGET_DIR:-target}")
work=$target/manylinux
newest_allowed_glibc=2.17

python3 -m venv "$work/venv"
export PATH=$work/venv/bin:$PATH
pip install --quiet 'maturin~=1.16.0' 'ziglang~=0.17.1'

rm -rf "$work/out" "$work/source"
maturin sdist --out "$work/out"
mkdir "$work/source"
# The archive's dates are fixed. Without --touch, cargo would take a changed file for one that it has compiled.
tar --extract --touch --strip-components=1 --file "$work"/out/*.tar.gz --directory "$work/source"
cd "$work/source"
maturin build --release --zig --compatibility manylinux2014 --target-dir "$work/target" --out "$work/out"

pip install --quiet --no-index --force-reinstall "$work"/out/*manylinux2014*.whl
binary=$work/venv/bin/rng-validate
needed_glibc=$(readelf --version-info "$binary" | grep -o 'GLIBC_[A-Z0-9_.]*' | cut -d _ -f 2- | sort -V | tail -n 1)
if ! printf '%s\n' "$needed_glibc" "$newest_allowed_glibc" | sort -V -C; then
  echo "The binary needs glibc $needed_glibc, but manylinux2014 has only $newest_allowed_glibc." >&2
  exit 1
fi
"$binary" "$repository/examples/library.rng" "$repository/examples/library.xml"

mkdir -p "$target/wheels"
cp -v "$work"/out/* "$target/wheels"
echo "The wheel installs, validates the example, and needs glibc $needed_glibc."
