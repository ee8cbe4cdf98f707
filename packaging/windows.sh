#!/usr/bin/env bash
# Builds rng-validate.exe for 64-bit Windows on Debian, runs the command-line tests under Wine, and then clippy.
#
# Usage: packaging/windows.sh [TEST_FILTER]...
# With a filter, only those tests run. PROFILE names cargo's profile; it is "release" by default. First install:
#   apt-get install rustc-web cargo-web rust-web-src rust-web-clippy gcc-mingw-w64-x86-64-win32 wine wine64
set -euo pipefail
cd "$(dirname "$0")/.."
work=$(realpath -m "${CARGO_TARGET_DIR:-target}")/windows
triple=x86_64-pc-windows-gnu
profile=${PROFILE:-release}

# Debian's Rust has no standard library for Windows, so it is built from source, which is an unstable feature of cargo.
export PATH=/usr/bin:$PATH RUSTC=/usr/bin/rustc RUSTC_BOOTSTRAP=1 CARGO_TARGET_DIR=$work
cargo_options=(--locked "-Zbuild-std=std,panic_unwind" --target "$triple" --profile "$profile")

# The overrides stop Wine from offering to download Mono and Gecko, and from adding menu entries.
export WINEPREFIX=$work/wine WINEDEBUG=-all WINEDLLOVERRIDES='mscoree,mshtml,winemenubuilder.exe='
# Wine takes the encoding of file names from the locale.
export LC_ALL=C.UTF-8
mkdir -p "$work"
if [ ! -d "$WINEPREFIX" ]; then
  wineboot --init
fi

# Rust's standard library gets random numbers from ProcessPrng, which Wine 8 lacks.
library=$WINEPREFIX/drive_c/windows/system32/bcryptprimitives.dll
if [ ! -e "$library" ]; then
  x86_64-w64-mingw32-gcc -shared -o "$library" -x c - -ladvapi32 <<'END'
#include <windows.h>
#include <ntsecapi.h>
__declspec(dllexport) BOOL WINAPI ProcessPrng(BYTE *data, SIZE_T size) { return RtlGenRandom(data, size); }
END
fi

export CARGO_TARGET_X86_64_PC_WINDOWS_GNU_RUNNER=wine
# insta would ask cargo for this directory, but there is no cargo inside Wine.
export INSTA_WORKSPACE_ROOT=Z:$PWD
# The tests of the hooks need git for Windows.
cargo test "${cargo_options[@]}" --test cli -- --skip hooks:: "$@"

if [ $# = 0 ]; then
  cargo-clippy clippy "${cargo_options[@]}" --all-targets -- -D warnings
fi
case $profile in
  dev | test) directory=debug ;;
  *) directory=$profile ;;
esac
echo "Built $work/$triple/$directory/rng-validate.exe"
