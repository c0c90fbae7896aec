#!/usr/bin/env bash
# Shows that programs written against a release still compile. Takes the release's commit; the default is 0.1.0.
# It builds the documentation of both versions, which takes some minutes.
set -euo pipefail
cd "$(dirname "$0")/.."
command -v cargo-semver-checks >/dev/null || cargo install --locked cargo-semver-checks
release=${1:-a51d9f7}
packages=()
for manifest in $(git ls-tree -r --name-only "$release" | grep '/Cargo.toml$'); do
  packages+=(--package "$(git show "$release:$manifest" | sed -n '0,/^name = "\(.*\)"/s//\1/p')")
done
# As a minor release, since the step from 0.1 to 0.2 would otherwise excuse every break.
cargo semver-checks --baseline-rev "$release" --release-type minor "${packages[@]}"
