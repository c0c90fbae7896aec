"""Make the tables of docs/atmospheres.md, as Markdown: the posterior on real Earths, and on a survey."""

import argparse
import json
import os
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path

import polars as pl
from polars import col

ROOT = Path(__file__).resolve().parents[2]
BINARY = Path(os.environ.get("CARGO_TARGET_DIR", ROOT / "target")) / "release" / "lifesurvey"
POSTERIOR = "--set=extraction.spectrum_model=atmospheres"
GASES = ["co2", "o3", "h2o", "ch4"]
THRESHOLDS = {"co2": 1e20, "h2o": 1e21, "h2": 1e23} | dict.fromkeys(["o3", "ch4", "n2o", "nh3", "so2"], 1e17)
RADIUS = col("radius_earth").is_between("radius_low_earth", "radius_high_earth")
TEMPERATURE = col("temperature_k").is_between("temperature_low_k", "temperature_high_k")


def command(*arguments: object) -> None:
    done = subprocess.run([BINARY, *map(str, arguments), "--overwrite"], capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(done.stderr)


@dataclass
class Earth:
    """One spectrum, observed many times at one SNR."""

    found: pl.DataFrame
    extra_per_visit: float

    def radius(self) -> tuple[float, float]:
        """The median of the posterior's medians, and the share of its intervals that hold the truth."""
        covered = (col("radius_low_earth") <= 1) & (col("radius_high_earth") >= 1)
        return self.found.select(col("radius_median_earth").median(), covered.mean()).row(0)

    def black_body(self) -> tuple[float, float]:
        covered = (col("radius_estimated_earth") - 1).abs() <= col("radius_error_earth")
        return self.found.select(col("radius_estimated_earth").median(), covered.mean().alias("covered")).row(0)

    def shown(self, gas: str) -> float:
        """The share of the visits that give a gas a probability of 0.95."""
        return float(self.found.select((col(f"probability_{gas}") >= 0.95).mean()).item())


def earth(spectrum: Path, snr: float, repeats: int, *options: object) -> Earth:
    """A planet of one Earth radius at 1 au from a Sun at 10 pc. The band ends where its spectrum does."""
    longest = float(spectrum.read_text().splitlines()[-1].split()[0])
    band = f"--set=instrument.wavelength_max_um={18.5 if longest > 18 else longest}"
    planet = f"[[planet]]\nradius_earth = 1\nsemi_major_axis_au = 1\nspectrum = {json.dumps(str(spectrum))}\n"
    units = 'wavelength_unit = "um"\nflux_unit = "erg s-1 Hz-1 m-2"\n'
    with tempfile.TemporaryDirectory() as name:
        system, out = Path(name, "earth.toml"), Path(name, "out")
        system.write_text(f"time_h = 10\n{planet}{units}")
        command("budget", system, band, *options, "--out", out)
        first = pl.read_parquet(out / "terms.parquet").select(col("snr_fundamental").pow(2).sum().sqrt()).item()
        system.write_text(f"time_h = {10 * (snr / first) ** 2}\n{planet}{units}")
        command("observe", system, band, POSTERIOR, "--repeats", repeats, *options, "--out", out)
        detections = pl.read_parquet(out / "detections.parquet")
    return Earth(detections.drop_nulls("planet"), detections["planet"].null_count() / repeats)


def earths(folder: Path, repeats: int, *options: object) -> None:
    print("| Spectrum | SNR | Black body | Posterior | Extra detections | CO₂ shown | O₃ shown |")
    print("|---|---|---|---|---|---|---|")
    for spectrum in sorted(folder.glob("*.txt")):
        for snr in (10, 20, 44):
            seen = earth(spectrum.resolve(), snr, repeats, *options)
            radii = [f"{radius:.2f}; {100 * covered:.0f} %" for radius, covered in (seen.black_body(), seen.radius())]
            gases = [f"{100 * seen.shown(gas):.0f} %" for gas in GASES[:2]]
            print("|", " | ".join([f"`{spectrum.stem}`", str(snr), *radii, f"{seen.extra_per_visit:.3f}", *gases]), "|")


def coverage(planets: pl.DataFrame) -> pl.DataFrame:
    """Of the predicted planets that are recovered and not flagged, by range of SNR, for all and for the bare ones."""
    trusted = planets.filter("recovered", ~col("unresolved"), col("snr_predicted") >= 7)
    both = pl.concat([trusted.with_columns(bare=False), trusted.filter(~col("has_atmosphere")).with_columns(bare=True)])
    floor = pl.when(col("snr_predicted") < 15).then(7).when(col("snr_predicted") < 100).then(15).otherwise(100)
    ratio = (col("radius_median_earth") / col("radius_earth")).median()
    groups = both.group_by("bare", snr_from=floor)
    shares = {"radius": RADIUS.mean(), "temperature": TEMPERATURE.mean(), "poor_fit": col("poor_fit").mean()}
    return groups.agg(pl.len(), **shares, ratio=ratio).sort(pl.all())


def calibration(planets: pl.DataFrame) -> pl.DataFrame:
    """For each probability and each fifth of its range: its mean, and the share of the planets it is true of."""
    truths = {"habitable": col("habitable"), "atmosphere": col("has_atmosphere")}
    if "kind" in planets.columns:
        gases = [gas for gas in THRESHOLDS if {f"probability_{gas}", f"column_{gas}_per_cm2"} <= set(planets.columns)]
        truths |= {gas: col(f"column_{gas}_per_cm2") > THRESHOLDS[gas] for gas in gases}
        kinds = [name.removeprefix("probability_kind_") for name in planets.columns if "probability_kind_" in name]
        truths |= {f"kind_{kind}": col("kind") == kind for kind in kinds}
    else:
        truths |= {gas: col(f"amount_{gas}") > 0 for gas in GASES}
    tables = []
    for name, truth in truths.items():
        stated = col(f"probability_{name}")
        groups = planets.filter(stated.is_not_null()).group_by(of=pl.lit(name), fifth=(5 * stated).floor().clip(0, 4))
        tables.append(groups.agg(pl.len(), stated=stated.mean(), true=truth.mean()).sort("fifth"))
    return pl.concat(tables)


def survey(run: Path) -> None:
    planets = pl.read_parquet(run / "planets/*.parquet")
    totals = json.loads((run / "manifest.json").read_text())["totals"]
    with pl.Config(tbl_formatting="MARKDOWN", tbl_rows=-1, float_precision=3, tbl_hide_column_data_types=True):
        print(coverage(planets), calibration(planets), sep="\n")
    predicted = planets.filter(col("snr_predicted") >= 7)
    false = pl.read_parquet(run / "detections/*.parquet").filter(col("planet_row").is_null(), ~col("unresolved"))
    print(
        "recovered, habitable and all:",
        predicted.filter("habitable")["recovered"].mean(),
        predicted["recovered"].mean(),
    )
    print("unflagged false detections per visit:", false.height / totals["observations"])
    print("ms per posterior:", 1e3 * totals["stage_seconds"]["posterior"] / totals["detections"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--spectra", type=Path, help="a folder of spectra in µm and erg s-1 Hz-1 m-2, of Earths at 10 pc"
    )
    parser.add_argument("--run", type=Path, help="a survey with atmospheres in the sky and in the fit")
    parser.add_argument("--repeats", type=int, default=400)
    arguments, options = parser.parse_known_args()
    if arguments.spectra:
        earths(arguments.spectra, arguments.repeats, *options)
    if arguments.run:
        survey(arguments.run)


if __name__ == "__main__":
    main()
