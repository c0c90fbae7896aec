#!/usr/bin/env bash
# Shows that programs written against a release still compile. Takes releases' commits; the default is all of them.
set -euo pipefail
cd "$(dirname "$0")/.."
command -v cargo-semver-checks >/dev/null || cargo install --locked cargo-semver-checks
export CARGO_TARGET_DIR=${CARGO_TARGET_DIR:-$PWD/target}
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
[ $# -gt 0 ] || set -- a51d9f7 882bd0c 0b0753d

# Left to itself, cargo-semver-checks builds all dependencies anew for each crate and version. These are the
# options with which it would call rustdoc.
cat >"$scratch/rustdoc" <<'END'
#!/bin/sh
RUSTC_BOOTSTRAP=1 exec rustdoc "$@" -Z unstable-options --output-format=json \
  --document-private-items --document-hidden-items --cap-lints=allow
END
chmod +x "$scratch/rustdoc"
describe() {
  (cd "$1" && RUSTDOC=$scratch/rustdoc cargo doc --release --locked --workspace --no-deps --lib)
  mkdir "$2"
  mv "$CARGO_TARGET_DIR"/doc/lifesurvey*.json "$2"
  python3 tests/inline_reexports.py "$2"
}
describe . "$scratch/current"

status=0
for release in "$@"; do
  mkdir "$scratch/source-$release"
  git archive "$release" | tar -xm -C "$scratch/source-$release"
  describe "$scratch/source-$release" "$scratch/$release"
  # As a minor release, since the step from 0.2 to 0.3 would otherwise excuse every break.
  for released in "$scratch/$release"/*.json; do
    echo "== $(basename "$released" .json) of $release"
    cargo semver-checks --release-type minor --baseline-rustdoc "$released" \
      --current-rustdoc "$scratch/current/$(basename "$released")" || status=1
  done
done
exit $status
