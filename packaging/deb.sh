#!/usr/bin/env bash
# Builds target/debian/rng-validate_*.deb, and checks it with lintian. Needs Debian's dpkg-dev and lintian.
#
# Usage: packaging/deb.sh [BINARY]
# Without BINARY, a release build is made. DEBFULLNAME and DEBEMAIL name the maintainer.
set -euo pipefail
umask 022
binary=${1:+$(realpath "$1")}
cd "$(dirname "$0")/.."
target=$(realpath -m "${CARGO_TARGET_DIR:-target}")
if [ -z "$binary" ]; then
  cargo build --locked --release
  binary=$target/release/rng-validate
fi

version=$("$binary" --version | cut -d ' ' -f 2)-1
architecture=$(dpkg --print-architecture)
maintainer="${DEBFULLNAME:-The rng-validate authors}${DEBEMAIL:+ <$DEBEMAIL>}"
package=$target/debian/rng-validate_${version}_$architecture.deb
export SOURCE_DATE_EPOCH=${SOURCE_DATE_EPOCH:-$(git log -1 --format=%ct 2>/dev/null || date +%s)}

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
root=$work/debian/rng-validate
doc=$root/usr/share/doc/rng-validate

# Writes standard input to the file $1.
put() { install -D -m 644 /dev/stdin "$1"; }

install -D "$binary" "$root/usr/bin/rng-validate"
strip --remove-section=.comment "$root/usr/bin/rng-validate"
"$binary" --generate man | gzip -9n | put "$root/usr/share/man/man1/rng-validate.1.gz"
"$binary" --generate bash | put "$root/usr/share/bash-completion/completions/rng-validate"
"$binary" --generate zsh | put "$root/usr/share/zsh/vendor-completions/_rng-validate"
"$binary" --generate fish | put "$root/usr/share/fish/vendor_completions.d/rng-validate.fish"
install -D -m 644 -t "$doc" README.md
install -D -m 644 -t "$doc/docs" docs/*.md
put "$doc/copyright" <LICENSE
gzip -9n <<END | put "$doc/changelog.Debian.gz"
rng-validate ($version) unstable; urgency=medium

  * Package version ${version%-1}.

 -- ${maintainer% <*} <${DEBEMAIL:-}>  $(date -u -R -d "@$SOURCE_DATE_EPOCH")
END

put "$root/usr/share/lintian/overrides/rng-validate" <<END
# There is no libyaml in the program. The Rust crate yaml-rust2 has an error message that lintian takes for it.
rng-validate: embedded-library libyaml [usr/bin/rng-validate]
END

# dpkg-shlibdeps works only in a source package, but an empty control file is enough.
mkdir "$root/DEBIAN"
touch "$work/debian/control"
libraries=$(cd "$work" && dpkg-shlibdeps -O "$root/usr/bin/rng-validate")
put "$root/DEBIAN/control" <<END
Package: rng-validate
Version: $version
Architecture: $architecture
Maintainer: $maintainer
Installed-Size: $(du -sk --apparent-size "$root/usr" | cut -f 1)
Depends: ${libraries#shlibs:Depends=}
Recommends: ca-certificates
Section: text
Priority: optional
Description: fast XML validator for RELAX NG and Schematron
 rng-validate checks XML documents against RELAX NG schemas, in either syntax,
 and against Schematron rules. Its errors say what is wrong, where, and how to
 fix it. It accepts the command lines of jing and xmllint, and needs no Java.
END
(cd "$root" && find usr -type f -print0 | sort -z | xargs -0 md5sum) | put "$root/DEBIAN/md5sums"

mkdir -p "$target/debian"
dpkg-deb --root-owner-group -Zxz --build "$root" "$package"

# The project has no address of its own, so lintian's demand for one holds only if DEBEMAIL is set.
exceptions=()
if [ -z "${DEBEMAIL:-}" ]; then
  exceptions=(--suppress-tags "malformed-contact,bogus-mail-host-in-debian-changelog")
fi
lintian --fail-on error "${exceptions[@]}" "$package"
