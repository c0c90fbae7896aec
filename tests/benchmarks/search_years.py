"""Make the study of docs/reference.md: the years of search for 50 habitable planets, as Markdown and as a figure."""

import argparse
import json
import os
import subprocess
import tempfile
from pathlib import Path

from matplotlib.figure import Figure

ROOT = Path(__file__).resolve().parents[2]
BINARY = Path(os.environ.get("CARGO_TARGET_DIR", ROOT / "target")) / "release" / "lifesurvey"
DIAMETERS_M = [2, 3, 4]
SETTINGS = [
    "survey.samples=[{size=50,host_min_k=4370,host_max_k=7310}]",
    "stars.temperature_min_k=4370",
    "stars.temperature_max_k=7310",
    "survey.planning_universes=1000",
]


def years(options: list[str], *settings: str) -> float:
    """NaN if the sample is out of reach."""
    sets = [f"--set={setting}" for setting in (*SETTINGS, *settings)]
    with tempfile.TemporaryDirectory() as out:
        command = [str(BINARY), "predict", "--preset=reference", "--universes=1", "--json", f"--out={out}"]
        done = subprocess.run([*command, *sets, *options], capture_output=True, text=True)
    if done.returncode and "can be reached" not in done.stderr:
        raise RuntimeError(done.stderr)
    return float("nan" if done.returncode else json.loads(done.stdout)["duration_yr"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--figure", type=Path, default=Path("years.svg"))
    arguments, options = parser.parse_known_args()
    figure = Figure(figsize=(5.5, 3.6), layout="constrained")
    axes = figure.add_subplot(xlabel="Diameter (m)", ylabel="Years of search", yscale="log", xticks=DIAMETERS_M)
    print("| Rates | Planets |", " | ".join(f"{metres} m" for metres in DIAMETERS_M), "|")
    print("|---|---|" + "---|" * len(DIAMETERS_M))
    for colour, rates in (("C0", "low"), ("C1", "high")):
        for line, objective in (("--", "predicted"), ("-", "recovered")):
            common = [f"population.model=bryson_{rates}", f"survey.objective={objective}"]
            row = [years(options, *common, f"instrument.diameter_m={metres}") for metres in DIAMETERS_M]
            cells = [f"{value:.2f}".replace("nan", "out of reach") for value in row]
            print(f"| {rates} | {objective} |", " | ".join(cells), "|", flush=True)
            axes.plot(DIAMETERS_M, row, line, marker="o", color=colour, label=f"Bryson {rates}, {objective}")
    axes.yaxis.set_major_formatter("{x:g}")
    axes.legend()
    figure.savefig(arguments.figure, metadata={"Date": None})


if __name__ == "__main__":
    main()
