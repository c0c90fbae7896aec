"""Make the manual's tables of yields, as Markdown. Each study takes some minutes on two cores."""

import argparse
import json
import math
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path

import polars as pl

ROOT = Path(__file__).resolve().parents[2]
BINARY = Path(os.environ.get("CARGO_TARGET_DIR", ROOT / "target")) / "release" / "lifesurvey"
PLANNED = "survey.planning_universes=5000"
BLACKBODY = "extraction.detector=blackbody"
MOVING = ["observation.orbital_motion=true", "instrument.rotation_h=12"]
QUANTITIES = ["separation", "angle", "temperature", "radius", "semi_major_axis"]


@dataclass
class Result:
    """The numbers of one run."""

    habitable: str
    predicted: str
    shares: list[str]
    false_per_visit: str
    coverage: list[str]
    ratios: list[str]
    cpu_ms: str

    def cells(self) -> list[str]:
        return [self.predicted, self.habitable, *self.shares, self.false_per_visit]


HEADER = ["Predicted", "Recovered", "Habitable share", "Share of all", "False per visit"]


@dataclass
class Runner:
    options: list[str]
    scratch: Path

    def call(self, command: str, universes: int, settings: Iterable[str], out: str) -> Path:
        shutil.rmtree(self.scratch / out, ignore_errors=True)
        sets = [word for setting in settings for word in ("--set", setting)]
        arguments = [command, *self.options, "--universes", str(universes), *sets, "--out", str(self.scratch / out)]
        done = subprocess.run([str(BINARY), *arguments], capture_output=True, text=True)
        if done.returncode:
            sys.exit(done.stderr)
        return self.scratch / out

    def schedule(self, *settings: str) -> str:
        """A planned schedule as a setting, for runs that would all plan the same one."""
        return f"survey.schedule={self.call('predict', 1, [PLANNED, *settings], 'plan') / 'targets.parquet'}"

    def run(self, universes: int, *settings: str) -> Result:
        folder = self.call("run", universes, settings, "run")
        summary = json.loads((folder / "summary.json").read_text())
        habitable = summary["yields"][1]
        shares = {row["sample"]: row["share"] for row in summary["losses"] if row["status"] == "recovered"}
        accuracy = {row["quantity"]: row for row in summary["accuracy"] if row["sample"] == "all"}
        false = pl.scan_parquet(folder / "detections/*.parquet").filter(
            pl.col("planet_row").is_null(), ~pl.col("unresolved")
        )
        stages = json.loads((folder / "manifest.json").read_text())["totals"]["stage_seconds"]
        return Result(
            habitable="{mean:.1f} ± {error:.1f}".format(**habitable["recovered"]),
            predicted=f"{habitable['predicted']['mean']:.1f}",
            shares=[f"{100 * shares[sample]:.1f} %" for sample in ("habitable", "all")],
            false_per_visit=f"{false.collect().height / summary['observations']:.3f}",
            coverage=[f"{100 * accuracy[name]['coverage']:.1f} %" if name in accuracy else "" for name in QUANTITIES],
            ratios=["{1:.3f} ({0:.2f} to {2:.2f})".format(*accuracy[name]["quantiles"]) for name in QUANTITIES[2:4]],
            cpu_ms=f"{1e3 * sum(stages.values()) / summary['observations']:.1f}",
        )


def table(header: list[str], rows: Iterable[list[str]]) -> None:
    print(f"\n| {' | '.join(header)} |\n|{'---|' * len(header)}")
    for row in rows:
        print(f"| {' | '.join(row)} |", flush=True)


def estimates(results: dict[str, Result]) -> None:
    header = ["", "Separation", "Angle", "Temperature", "Radius", "Semi-major axis", "T ÷ truth", "R ÷ truth", "ms"]
    table(header, ([name, *result.coverage, *result.ratios, result.cpu_ms] for name, result in results.items()))


def realism(runner: Runner) -> None:
    """From the paper's model to the realistic preset, one effect at a time."""
    steps = {
        "the paper's model": [],
        "`blackbody` detector": [BLACKBODY],
        "orbital motion, 12 h turns": MOVING,
        "eccentricity 0.1, mass error 0.05": ["population.eccentricity=0.1", "extraction.mass_error=0.05"],
        "field taper 0.5": ["instrument.field_taper=0.5"],
        "inclined discs": ["observation.exozodi=inclined"],
        "molecular bands": ["observation.planet_spectra=absorbed"],
    }
    settings = [PLANNED]
    results = {}
    for name, further in steps.items():
        settings += further
        results[name] = runner.run(50, *settings)
    table(["With", *HEADER], ([name, *result.cells()] for name, result in results.items()))
    estimates(results)


def eccentric(runner: Runner) -> None:
    """Eccentric orbits with a badly known mass."""
    result = runner.run(50, PLANNED, BLACKBODY, *MOVING, "population.eccentricity=0.1", "extraction.mass_error=0.1")
    table(HEADER, [result.cells()])
    estimates({"eccentricity 0.1, mass error 0.1": result})


def rotation(runner: Runner) -> None:
    """What motion costs against the period of the rotation."""
    schedule = runner.schedule()
    skies = [[], [MOVING[0], "extraction.motion=none"], [MOVING[0]]]

    def row(hours: str) -> list[str]:
        results = [runner.run(10, schedule, BLACKBODY, f"instrument.rotation_h={hours}", *sky) for sky in skies]
        return [hours, *(f"{result.habitable} ({result.shares[0]}; {result.false_per_visit})" for result in results)]

    table(["Turn (h)", "Still sky", "Moving, still templates", "Moving, orbits"], map(row, ["6", "12", "48", "unset"]))


def unexpected(runner: Runner) -> None:
    """Light that the fit is not told of, in the realistic survey of black bodies; and the presets above that."""
    plain = ["observation.planet_spectra=blackbody"]
    phases = [*plain, "observation.phases=true"]
    gains = [*phases, "instrument.gain_error=0.001"]
    clump = [*plain, "population.zodi_level=15", "observation.exozodi_clump=0.01"]
    cases = {
        "`realistic` with black bodies": ("realistic", plain),
        "that with phases": ("realistic", phases),
        "and a gain error of 0.1 %": ("realistic", gains),
        "and smearing": ("realistic", [*gains, "instrument.smearing=true"]),
        "the first with 15 zodis and a 1 % clump": ("realistic", clump),
        "that with the clump in orbit": ("realistic", [*clump, "observation.exozodi_clump_orbits=true"]),
        "`reference`": ("reference", []),
        "`physical`": ("physical", []),
    }

    def row(name: str) -> list[str]:
        preset, settings = cases[name]
        own = Runner([*runner.options, "--preset", preset], runner.scratch)
        result = own.run(6, "survey.planning_universes=500", *settings)
        planets = pl.read_parquet(runner.scratch / "run/planets/*.parquet")
        found = pl.read_parquet(runner.scratch / "run/detections/*.parquet")
        visits = json.loads((runner.scratch / "run/summary.json").read_text())["observations"]
        dust = found.join(planets.filter("habitable"), left_on="planet_row", right_on="row").select(pl.mean("extended"))
        trusted = planets.filter("recovered", ~pl.col("unresolved"), pl.col("snr_predicted") >= 7)
        covered = result.coverage[3]
        if "radius_low_earth" in planets.columns:
            holds = pl.col("radius_earth").is_between("radius_low_earth", "radius_high_earth")
            covered = f"{100 * trusted.select(holds.mean()).item():.1f} %"
        false = f"{found['planet_row'].null_count() / visits:.2f}"
        return [name, *result.cells(), false, f"{100 * dust.item():.1f} %", covered]

    table(["Sky", *HEADER, "With the flagged", "Habitable taken for dust", "Radii covered"], map(row, cases))


def arrays(runner: Runner) -> None:
    """The X-array against Kernel-5 of equal area and extent, on a still sky with smearing."""
    pentagon = ["array=kernel5", "diameter_m=1.789", "matched_separation=1.03", "extent_max_m=600"]
    rows = []
    for name, settings, sectors in (("X-array", [], 1), ("Kernel-5", [f"instrument.{key}" for key in pentagon], 5)):
        result = runner.run(20, "survey.planning_universes=1000", "instrument.smearing=true", *settings)
        planets = pl.read_parquet(runner.scratch / "run/planets/*.parquet")
        found = pl.read_parquet(runner.scratch / "run/detections/*.parquet")
        visits = 20 * (pl.read_parquet(runner.scratch / "run/targets.parquet")["time_s"] > 0).sum()
        false = f"{found['planet_row'].null_count() / visits:.3f}"
        chance = f"{100 * chance_matches(planets, found, sectors):.1f} %"
        rows.append([name, *result.cells(), false, chance, ", ".join(result.coverage[:4])])
    table(["Array", *HEADER, "With the flagged", "Chance matches", "Coverage"], rows)


def chance_matches(planets: pl.DataFrame, found: pl.DataFrame, sectors: int) -> float:
    """The share of the predicted planets that a detection of their star in the next universe would match."""
    predicted = planets.filter(pl.col("snr_predicted") >= 7, pl.col("universe") > 0)
    others = found.select(
        pl.col("universe") + 1, "star", r="separation_estimated_arcsec", angle="position_angle_estimated_rad"
    )
    sector = 2 * math.pi / sectors
    apart = ((pl.col("angle") - pl.col("position_angle_rad") + sector / 2) % sector - sector / 2).abs()
    near = ((pl.col("r") / pl.col("separation_arcsec") - 1).abs() <= 0.15) & (apart <= math.radians(10))
    return predicted.join(others, on=["universe", "star"]).filter(near)["row"].n_unique() / predicted.height


def spectra(runner: Runner) -> None:
    """What molecular bands cost each detector, on a still sky."""
    rows = []
    for spectrum in ("blackbody", "absorbed"):
        setting = f"observation.planet_spectra={spectrum}"
        common = [runner.schedule(setting), setting, "extraction.false_alarm=0.01"]
        results = [runner.run(100, *common, f"extraction.detector={detector}") for detector in ("free", "blackbody")]
        rows.append([spectrum, results[0].predicted, *(result.habitable for result in results)])
    table(["Spectra", "Predicted", "Recovered by `free`", "Recovered by `blackbody`"], rows)


STUDIES: dict[str, Callable[[Runner], None]] = {
    study.__name__: study for study in (realism, eccentric, rotation, unexpected, arrays, spectra)
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("studies", nargs="+", choices=STUDIES)
    parser.add_argument("--stars", type=Path, help="a star catalogue; default: the built-in stars")
    parser.add_argument("--seed", default="2026")
    arguments = parser.parse_args()
    options = ["--seed", arguments.seed, *(["--stars", str(arguments.stars)] if arguments.stars else [])]
    with tempfile.TemporaryDirectory() as scratch:
        for name in arguments.studies:
            print(f"\n{STUDIES[name].__doc__}", flush=True)
            STUDIES[name](Runner(options, Path(scratch)))


if __name__ == "__main__":
    main()
