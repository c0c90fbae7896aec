"""Measure several surveys stage by stage, replays, and how surveys and missions scale, as ratios within one run."""

import argparse
import dataclasses
import itertools
import os
import shutil
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import polars as pl
from benchmark import HERE, ROOT, Bench, Cost, printed_number, spread

MOVING = ["observation.orbital_motion=true", "instrument.rotation_h=12", "extraction.detector=blackbody"]
REALISTIC = [*MOVING, "instrument.field_taper=0.5", "observation.exozodi=inclined"]
REALISTIC += ["population.eccentricity=0.1", "extraction.mass_error=0.05"]
ATMOSPHERES = ["observation.planet_spectra=atmospheres", "extraction.spectrum_model=atmospheres"]
# Each with enough universes that its start-up is a small part.
SKIES = {
    "still": (200, []),
    "Kernel-5": (100, ["instrument.array=kernel5", "instrument.diameter_m=1.789"]),
    "moving": (60, MOVING),
    "realistic": (60, [*REALISTIC, "observation.planet_spectra=absorbed"]),
    "atmospheres": (60, [*REALISTIC, *ATMOSPHERES]),
    "reference": (12, ["reference"]),
    "physical": (6, ["physical"]),
}
PRESETS = {"reference", "physical"}
PLANNING = "survey.planning_universes=1000"
ROUNDS = 3
STAGES = ["simulate", "transform", "search", "fit"]


def options(settings: list[str]) -> list[str]:
    return [word for setting in settings for word in ("--preset" if setting in PRESETS else "--set", setting)]


def planned(bench: Bench, sky: str) -> list[str]:
    """Its settings, with a schedule that is planned beforehand."""
    settings = SKIES[sky][1]
    bench.measure("predict", *bench.stars, "--universes", 1, *options([*settings, PLANNING]), out=sky)
    return [*settings, f"survey.schedule={bench.scratch / sky / 'targets.parquet'}"]


def stages(bench: Bench, settings: dict[str, list[str]], yardstick: Path) -> None:
    """A shared machine's speed drifts, so the skies take turns, and each ratio is of neighbours in time."""
    costs: dict[str, list[Cost]] = {sky: [] for sky in SKIES}
    rates: dict[str, list[float]] = {sky: [] for sky in SKIES}
    for _, sky in itertools.product(range(ROUNDS), SKIES):
        before = printed_number(sys.executable, yardstick)
        costs[sky].append(bench.survey(SKIES[sky][0], *options(settings[sky])))
        rates[sky].append((before + printed_number(sys.executable, yardstick)) / 2 / costs[sky][-1].per_observation)
    print(f"| Survey | Per unit | ms per observation | {' | '.join(STAGES)} | MiB |")
    for sky in SKIES:
        cost = sorted(costs[sky], key=lambda cost: cost.cpu)[ROUNDS // 2]
        totals = cost.manifest["totals"]
        seconds = [cost.per_observation, *(totals["stage_seconds"][stage] / totals["observations"] for stage in STAGES)]
        cells = [sky, spread(rates[sky], 1), *(f"{1e3 * part:.2f}" for part in seconds), f"{cost.mebibytes:.0f}"]
        print(f"| {' | '.join(cells)} |")
    for sky, plain in (("Kernel-5", "still"), ("realistic", "moving")):
        pairs = zip(costs[sky], costs[plain], strict=True)
        ratios = spread((own.cpu / SKIES[sky][0] / (other.cpu / SKIES[plain][0]) for own, other in pairs), 2)
        print(f"a {sky} universe takes {ratios} times the CPU of a {plain} one")


def replays(bench: Bench, sky: str, settings: list[str]) -> None:
    """Of the first few systems with a detection, with and without instrumental noise."""
    for noise in ("false", "true"):
        bench.survey(1, *options([*settings, f"observation.instrumental_noise={noise}"]))
        run = bench.scratch / "run"
        stars = pl.read_parquet(run / "detections")["star"].unique().sort().head(5)
        replay = ["observe", "--from-run", run, "--universe", 0, "--star"]
        seconds = spread((bench.measure(*replay, star, out="replay").cpu for star in stars), 1)
        print(f"a {sky} replay with instrumental_noise={noise}: {seconds} CPU s")


def side_by_side(bench: Bench, other: Bench, sky: str, settings: list[str], changes: list[str]) -> str:
    """The CPU time of another binary, or of changed settings, over ours. They run at once, and so share any drift."""
    universes = SKIES[sky][0] // 2

    def ratio() -> float:
        with ThreadPoolExecutor(1) as pool:
            theirs = pool.submit(other.survey, universes, *options(settings + changes), workers=1, out="beside")
            own = bench.survey(universes, *options(settings), workers=1)
            return theirs.result().cpu / own.cpu

    return spread((ratio() for _ in range(ROUNDS)), 2)


def two_processes(bench: Bench, arguments: list[object]) -> Cost:
    """Of one worker each, over TCP on this machine. The wall time is the first's, and the CPU time that of both."""
    hosts = bench.scratch / "hosts"
    hosts.write_text("127.0.0.1:19431\n127.0.0.1:19432\n")
    shutil.rmtree(bench.scratch / "pair", ignore_errors=True)
    arguments = [*arguments, "--workers", 1, "--hosts", hosts, "--out", bench.scratch / "pair"]
    with ThreadPoolExecutor(2) as pool:
        first, second = pool.map(lambda rank: bench.measure(*arguments, "--process", rank, out=None), range(2))
    return dataclasses.replace(first, cpu=first.cpu + second.cpu)


def scaling(bench: Bench, command: str, universes: int, settings: list[str]) -> None:
    """With the workers, and with ten times the universes."""

    def arguments(count: int) -> list[object]:
        return [command, *bench.stars, "--universes", count, *options(settings)]

    rounds = []
    for _ in range(ROUNDS):
        alone, shared = (bench.measure(*arguments(universes), "--workers", workers) for workers in (1, 2))
        rounds.append((alone, shared, two_processes(bench, arguments(universes))))
    for index, name in ((1, "two workers"), (2, "two processes")):
        gain = spread((costs[0].wall / costs[index].wall for costs in rounds), 2)
        busy = spread((costs[index].cpu / costs[index].wall for costs in rounds), 2)
        print(f"{command}: {name} are {gain} times as fast as one worker, and keep {busy} cores busy")
    many = bench.measure(*arguments(10 * universes), "--workers", 2)
    for count, cost in ((universes, rounds[-1][1]), (10 * universes, many)):
        print(f"{command} of {count} universes: {cost.cpu / count:.2f} CPU s for each, {cost.mebibytes:.0f} MiB")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--stars", type=Path, help="a star catalogue; default: the built-in stars")
    parser.add_argument("--yardstick", type=Path, default=HERE / "numpy_baseline.py", help="prints the unit of time")
    parser.add_argument("--release", type=Path, help="an earlier binary to compare three surveys with")
    arguments = parser.parse_args()
    binary = Path(os.environ.get("CARGO_TARGET_DIR", ROOT / "target")) / "release" / "lifesurvey"
    stars = ["--stars", str(arguments.stars)] if arguments.stars else []
    sys.stdout.reconfigure(line_buffering=True)  # type: ignore[union-attr]
    with tempfile.TemporaryDirectory() as scratch:
        bench = Bench(binary, Path(scratch), stars)
        settings = {sky: planned(bench, sky) for sky in SKIES}
        stages(bench, settings, arguments.yardstick)
        for sky in ("still", "Kernel-5", "realistic"):
            replays(bench, sky, settings[sky])
        scaling(bench, "run", 40, settings["realistic"])
        scaling(bench, "mission", 10, settings["atmospheres"])
        for sky in ("still", "realistic", "reference"):
            narrow = side_by_side(bench, bench, sky, settings[sky], ["compute.simd=avx2"])
            print(f"the {sky} survey on AVX2 takes {narrow} times the CPU of the widest set")
            if arguments.release:
                earlier = side_by_side(
                    bench, dataclasses.replace(bench, binary=arguments.release), sky, settings[sky], []
                )
                print(f"{arguments.release.name} takes {earlier} times the CPU for it")


if __name__ == "__main__":
    main()
