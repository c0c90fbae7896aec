"""Count the false alarms of the timeline engine in empty visits, over the rate asked for, as Markdown.

It fails if a ratio is off by more than the factor 1.4 beyond twice its sampling error.
"""

import argparse
import math
import os
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import polars as pl

ROOT = Path(__file__).resolve().parents[2]
BINARY = Path(os.environ.get("CARGO_TARGET_DIR", ROOT / "target")) / "release" / "lifesurvey"
FACTOR = 1.4
STARS = {
    "Sun": "",
    "early M": "temperature_k = 3700\nradius_sun = 0.5\nmass_sun = 0.5\ndistance_pc = 8",
    "mid M": "temperature_k = 3250\nradius_sun = 0.29\nmass_sun = 0.28\ndistance_pc = 6",
    "late M": "temperature_k = 2900\nradius_sun = 0.15\nmass_sun = 0.12\ndistance_pc = 3",
}
MOVING = "extraction.motion=orbits instrument.rotation_h=12"
NARROW = "instrument.wavelength_min_um=10 instrument.wavelength_max_um=12"
# What is special about each, its star, its hours, and its settings.
CASES = [
    ("X-array", "mid M", 4, MOVING),
    ("X-array", "mid M", 24, MOVING),
    ("X-array", "mid M", 60, MOVING),
    ("X-array", "mid M", 100, MOVING),
    ("X-array", "early M", 300, MOVING),
    ("X-array", "late M", 48, MOVING),
    ("X-array, tapered", "Sun", 100, f"{MOVING} instrument.field_taper=0.5"),
    ("X-array, still", "Sun", 55, "extraction.engine=timeline"),
    ("one turn", "mid M", 100, "extraction.motion=orbits"),
    ("10 to 12 µm", "mid M", 48, f"{MOVING} {NARROW}"),
    ("10 to 12 µm, still", "Sun", 55, f"extraction.engine=timeline {NARROW}"),
    ("36 steps", "mid M", 48, f"{MOVING} instrument.rotation_steps=36"),
    ("36 steps, still", "Sun", 55, "extraction.engine=timeline instrument.rotation_steps=36"),
    ("Kernel-5", "mid M", 36, f"{MOVING} instrument.array=kernel5"),
    ("Kernel-5, still", "Sun", 55, "instrument.array=kernel5"),
    ("Kernel-3", "mid M", 36, f"{MOVING} instrument.array=kernel3"),
    ("Kernel-3, still", "Sun", 55, "instrument.array=kernel3"),
]


def alarms(star: str, hours: float, settings: str, visits: int, options: list[str]) -> pl.DataFrame:
    with tempfile.TemporaryDirectory() as name:
        system, out = Path(name, "empty.toml"), Path(name, "out")
        system.write_text(f"time_h = {hours}\nplanet = []\n[star]\n{STARS[star]}\n")
        sets = [f"--set={setting}" for setting in settings.split()]
        arguments = ["observe", str(system), f"--repeats={visits}", *sets, *options, f"--out={out}"]
        subprocess.run([BINARY, *arguments], check=True, capture_output=True)
        return pl.read_parquet(out / "detections.parquet")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rate", type=float, default=0.05, help="the false alarms asked for per visit")
    parser.add_argument("--visits", type=int, default=2000)
    parser.add_argument("--detector", default="blackbody")
    arguments, options = parser.parse_known_args()
    options += [f"--set=extraction.false_alarm={arguments.rate}", f"--set=extraction.detector={arguments.detector}"]
    expected = -math.log1p(-arguments.rate) * arguments.visits
    print(f"| Case | Star | Hours | Alarms over the {expected:.0f} expected |\n|---|---|---|---|")
    ratios = []
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        found = pool.map(lambda case: alarms(case[1], case[2], case[3], arguments.visits, options), CASES)
        for (name, star, hours, _), table in zip(CASES, found, strict=True):
            ratios.append(table.height / expected)
            print(f"| {name} | {star} | {hours} | {ratios[-1]:.2f} |", flush=True)
    widest = FACTOR * math.exp(2 / math.sqrt(expected))
    sys.exit(any(not 1 / widest <= ratio <= widest for ratio in ratios))


if __name__ == "__main__":
    main()
