#!/usr/bin/env bash
# Shows that programs written against a release still compile. Takes the release's commit; the default is 0.1.0.
set -euo pipefail
cd "$(dirname "$0")/.."
command -v cargo-semver-checks >/dev/null || cargo install --locked cargo-semver-checks
export CARGO_TARGET_DIR=${CARGO_TARGET_DIR:-$PWD/target}
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
mkdir "$scratch/source"
git archive "${1:-a51d9f7}" | tar -x -C "$scratch/source"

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
}
describe "$scratch/source" "$scratch/released"
describe . "$scratch/current"

# As a minor release, since the step from 0.1 to 0.2 would otherwise excuse every break.
status=0
for released in "$scratch"/released/*.json; do
  echo "== $(basename "$released" .json)"
  cargo semver-checks --release-type minor --baseline-rustdoc "$released" \
    --current-rustdoc "$scratch/current/$(basename "$released")" || status=1
done
exit $status
