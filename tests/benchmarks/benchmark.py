"""Measure lifesurvey's speed and memory, as ratios within one run on an otherwise idle Linux machine."""

import argparse
import gzip
import json
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

HERE = Path(__file__).resolve().parent
ROOT = HERE.parent.parent
ROUNDS = 7


@dataclass
class Cost:
    """What one process used, its start and its writing included."""

    wall: float
    cpu: float
    mebibytes: float
    manifest: dict[str, Any]

    @property
    def per_observation(self) -> float:
        return self.cpu / int(self.manifest["totals"]["observations"])


@dataclass
class Bench:
    binary: Path
    scratch: Path
    stars: list[str]

    def measure(self, *arguments: object, out: str | None = "run") -> Cost:
        command = [str(self.binary), *map(str, arguments)]
        if out:
            shutil.rmtree(self.scratch / out, ignore_errors=True)
            command += ["--out", str(self.scratch / out)]
        os.sync()
        start = time.perf_counter()
        with tempfile.TemporaryFile() as log:
            process = subprocess.Popen(command, stdout=log, stderr=log)
            _, status, usage = os.wait4(process.pid, 0)
            if status != 0:
                log.seek(0)
                sys.exit(f"{' '.join(command)} failed:\n{log.read().decode()}")
        manifest = self.scratch / (out or "") / "manifest.json"
        stored = json.loads(manifest.read_text()) if manifest.exists() else {}
        return Cost(time.perf_counter() - start, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024, stored)

    def survey(self, universes: int, *options: str, workers: int = 2, out: str = "run") -> Cost:
        return self.measure("run", *self.stars, "--universes", universes, "--workers", workers, *options, out=out)


def printed_number(*command: object) -> float:
    return float(subprocess.run(list(map(str, command)), check=True, capture_output=True, text=True).stdout)


def spread(values: Iterable[float], digits: int) -> str:
    low, *_, high = ordered = sorted(values)
    return f"{statistics.median(ordered):.{digits}f} ({low:.{digits}f} to {high:.{digits}f})"


def standard_survey(bench: Bench, yardstick: Path | None) -> None:
    scripts = {"NumPy map": HERE / "numpy_baseline.py", **({"yardstick": yardstick} if yardstick else {})}
    # A shared machine's speed drifts within minutes, so each ratio is of neighbours in time.
    rounds = []
    for index in range(ROUNDS):
        units = {name: printed_number(sys.executable, path) for name, path in scripts.items()}
        costs = {workers: bench.survey(500, workers=workers) for workers in ((1, 2), (2, 1))[index % 2]}
        units = {name: (units[name] + printed_number(sys.executable, path)) / 2 for name, path in scripts.items()}
        rounds.append((costs[1], costs[2], units))
    two = sorted((two for _, two, _ in rounds), key=lambda cost: cost.cpu)[ROUNDS // 2]
    totals, timings = two.manifest["totals"], two.manifest["timings"]
    count = totals["observations"]
    print(f"500 universes: {totals['planets']} planets, {count} observations")
    print(f"  {two.wall:.1f} s on 2 workers, {two.cpu:.1f} CPU s, {two.mebibytes:.0f} MiB")
    print(f"  {1 / two.per_observation:.0f} observations per CPU second")
    for name in scripts:
        ratios = spread((units[name] / cost.per_observation for _, cost, units in rounds), 0)
        print(f"  {ratios} observations per {name} of {spread((units[name] for *_, units in rounds), 3)} s")
    print(f"  2 workers are {spread((one.wall / cost.wall for one, cost, _ in rounds), 2)} times as fast as 1")
    print(f"  they keep {spread((cost.cpu / cost.wall for _, cost, _ in rounds), 2)} cores busy")
    stages = totals["stage_seconds"] | {"first pass": 2 * timings["first_pass_s"], "report": 2 * timings["analysis_s"]}
    for stage, seconds in sorted(stages.items(), key=lambda item: -item[1]):
        print(f"  {stage:12}{seconds:6.1f} s {1e6 * seconds / count:6.0f} µs per observation")
    report = bench.measure("report", bench.scratch / "run", out=None)
    page = (bench.scratch / "run" / "report.html").stat().st_size / 1e6
    print(f"  `report`: {report.wall:.1f} s, {report.mebibytes:.0f} MiB, a page of {page:.2f} MB")


def two_cores(bench: Bench) -> None:
    """What the machine allows: two runs that share nothing, against one alone."""
    ratios = []
    for _ in range(ROUNDS):
        alone = bench.survey(100, workers=1)
        with ThreadPoolExecutor(2) as pool:
            pair = list(pool.map(lambda out: bench.survey(100, workers=1, out=out), ("run", "beside")))
        ratios.append(sum(alone.wall / cost.wall for cost in pair))
    print(f"two separate runs do {spread(ratios, 2)} times the work of one")


def growth(bench: Bench) -> None:
    for goal in ("habitable", "all"):
        # Small runs on both sides of the large one see the same drift.
        sizes = [100] * ROUNDS
        sizes.insert(ROUNDS // 2, 1000)
        small = [bench.survey(universes, "--set", f"survey.goal={goal}") for universes in sizes]
        large, usual = small.pop(ROUNDS // 2), statistics.mean(cost.per_observation for cost in small)
        times = f"{1e6 * usual:.0f} and {1e6 * large.per_observation:.0f} µs per observation"
        memory = f"{max(cost.mebibytes for cost in small):.0f} and {large.mebibytes:.0f} MiB"
        print(f"goal {goal}, 100 and 1000 universes: {times}, {memory}")


def options(bench: Bench) -> None:
    plain = bench.survey(100)
    for setting in ("observation.instrumental_noise=true", "extraction.detector=blackbody"):
        print(f"{setting}: {bench.survey(100, '--set', setting).cpu / plain.cpu:.2f} times the CPU of 100 universes")


def importing(bench: Bench) -> None:
    header, *rows = (ROOT / "examples" / "ppop.txt").read_text().splitlines()[1:]
    cells = [row.split("\t", 1) for row in rows]
    path = bench.scratch / "rows.txt"
    for copies in (4_000, 40_000):
        with path.open("w") as file:
            print(header, file=file)
            for copy in range(copies):
                file.writelines(f"{2 * copy + int(universe)}\t{rest}\n" for universe, rest in cells)
        cost = bench.measure("import", path, out="imported.parquet")
        print(f"import of {copies * len(rows)} rows: {cost.cpu:.2f} CPU s, {cost.mebibytes:.0f} MiB")


def beside_lifesim(bench: Bench, population: Path, python: Path | None) -> None:
    def predictions() -> list[float]:
        return [bench.measure("predict", "--population", population).cpu for _ in range(ROUNDS)]

    if python is None:
        python = bench.scratch / "lifesim" / "bin" / "python"
        subprocess.run([sys.executable, "-m", "venv", python.parent.parent], check=True)
        subprocess.run([python, "-m", "pip", "install", "-qr", HERE / "requirements-lifesim.txt"], check=True)
    content, text = population.read_bytes(), bench.scratch / "population.txt"
    text.write_bytes(gzip.decompress(content) if content.startswith(b"\x1f\x8b") else content)
    before, theirs, after = predictions(), printed_number(python, HERE / "time_lifesim.py", text), predictions()
    ours = statistics.median(before + after)
    print(f"predict on {population.name}: {spread(before + after, 2)} CPU s")
    print(f"  LIFEsim's SNR step: {theirs:.0f} CPU s, {theirs / ours:.0f} times as long")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--stars", type=Path, help="a star catalogue; default: the built-in stars")
    parser.add_argument("--population", type=Path, default=ROOT / "examples" / "ppop.txt", help="P-pop text")
    parser.add_argument("--lifesim-python", type=Path, help="a Python that has LIFEsim; default: install one")
    parser.add_argument("--yardstick", type=Path, help="a script that prints another unit of CPU seconds")
    arguments = parser.parse_args()
    sys.stdout.reconfigure(line_buffering=True)  # type: ignore[union-attr]
    subprocess.run(["cargo", "bench", "-q", "--workspace", "--bench", "kernels", "--", "^$"], cwd=ROOT, check=True)
    subprocess.run(["cargo", "build", "-q", "--release"], cwd=ROOT, check=True)
    binary = Path(os.environ.get("CARGO_TARGET_DIR", ROOT / "target")) / "release" / "lifesurvey"
    with tempfile.TemporaryDirectory() as scratch:
        bench = Bench(binary, Path(scratch), ["--stars", str(arguments.stars)] if arguments.stars else [])
        standard_survey(bench, arguments.yardstick)
        two_cores(bench)
        growth(bench)
        options(bench)
        importing(bench)
        beside_lifesim(bench, arguments.population, arguments.lifesim_python)


if __name__ == "__main__":
    main()
