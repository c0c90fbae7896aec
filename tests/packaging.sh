#!/usr/bin/env bash
# Installs the committed code in each way that users can, and runs a survey, a mission and `library` outside the checkout.
# The wheel is left in target/wheels.
set -euo pipefail
cd "$(dirname "$0")/.."
checkout=$PWD
export CARGO_TARGET_DIR=${CARGO_TARGET_DIR:-$checkout/target}
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

try() {
  (cd "$scratch" && "$scratch/$1/bin/lifesurvey" run --preset realistic --universes 2 --out "survey-$1")
  test -s "$scratch/survey-$1/report.html"
  cmp "$scratch/survey-$1/planets/part-0000000.parquet" "$scratch/survey-wheel/planets/part-0000000.parquet"
  (cd "$scratch" && "$scratch/$1/bin/lifesurvey" mission --universes 1 --set stars.distance_max_pc=5 \
    --set survey.duration_yr=0.1 --set mission.duration_yr=1 --out "mission-$1")
  cmp "$scratch/mission-$1/candidates/part-0000000.parquet" "$scratch/mission-wheel/candidates/part-0000000.parquet"
  (cd "$scratch" && "$scratch/$1/bin/lifesurvey" library --count 20 --out "library-$1.parquet")
  cmp "$scratch/library-$1.parquet" "$scratch/library-wheel.parquet"
  echo "== $1: works"
}

try_python() {
  (cd "$scratch" && "$scratch/$1/bin/python" -c 'import lifesurvey; print(lifesurvey.run(universes=2).yields)')
}

python3 -m venv "$scratch/tools"
"$scratch/tools/bin/pip" install --quiet --constraint tests/requirements.txt maturin
"$scratch/tools/bin/maturin" build --release --locked --out "$scratch/dist"
python3 -m venv "$scratch/wheel"
"$scratch/wheel/bin/pip" install --quiet --constraint tests/requirements.txt "$scratch"/dist/*.whl
mkdir -p "$CARGO_TARGET_DIR/wheels"
cp "$scratch"/dist/*.whl "$CARGO_TARGET_DIR/wheels"
try wheel
try_python wheel

# Cargo takes the crates of the clone for those of the checkout, and would reuse either for the other.
cargo clean --release --workspace
trap 'rm -rf "$scratch"; cargo clean --release --workspace' EXIT
(cd "$scratch" && cargo install --locked --git "file://$checkout" --root "$scratch/git" lifesurvey)
try git
cargo clean --release --workspace
python3 -m venv "$scratch/pip"
"$scratch/pip/bin/pip" install --quiet --constraint tests/requirements.txt "git+file://$checkout"
try pip
try_python pip

# The packages find each other unpacked, as they would in a registry. A package carries no build
# profile, so the workspace's is passed along.
rm -f "$CARGO_TARGET_DIR"/package/lifesurvey*.crate
cargo package --workspace --exclude lifesurvey-python --locked --no-verify
mkdir "$scratch/crates"
{
  echo "[patch.crates-io]"
  for crate in "$CARGO_TARGET_DIR"/package/lifesurvey*.crate; do
    tar -xzmf "$crate" -C "$scratch/crates"
    folder=$(basename "$crate" .crate)
    [ "${folder%-*}" = lifesurvey ] || echo "${folder%-*} = { path = \"$scratch/crates/$folder\" }"
  done
  sed -n '/^\[profile/,$p' Cargo.toml
} >"$scratch/config.toml"
(cd "$scratch"/crates/lifesurvey-[0-9]* && cargo update --config "$scratch/config.toml" --workspace &&
  cargo install --locked --config "$scratch/config.toml" --path . --root "$scratch/package")
try package
