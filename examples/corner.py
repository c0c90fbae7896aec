"""Load a run with Polars and draw a corner plot of its recovered habitable planets.

Usage: python corner.py RUN_FOLDER corner.png
"""

import sys
from pathlib import Path

import numpy as np
import polars as pl
from matplotlib.figure import Figure


def ratios(run: Path) -> pl.DataFrame:
    return (
        pl.scan_parquet(run / "planets" / "*.parquet")
        .filter(pl.col("habitable") & pl.col("recovered") & ~pl.col("unresolved"))
        .select(
            pl.col("snr_predicted").log10().alias("log10 predicted SNR"),
            (pl.col("temperature_estimated_k") / pl.col("temperature_k")).alias("T est./true"),
            (pl.col("radius_estimated_earth") / pl.col("radius_earth")).alias("R est./true"),
            (pl.col("separation_estimated_arcsec") / pl.col("separation_arcsec")).alias("separation est./true"),
        )
        .drop_nulls()
        .collect()
    )


def corner(table: pl.DataFrame) -> Figure:
    values = table.to_numpy().T
    limits = np.quantile(values, [0.01, 0.99], axis=1).T
    figure = Figure(figsize=(8, 8), layout="constrained")
    axes = figure.subplots(table.width, table.width, sharex="col")
    for (row, column), panel in np.ndenumerate(axes):
        if column > row:
            panel.set_visible(False)
        elif column == row:
            panel.hist(values[row], bins=30, range=limits[row], histtype="step")
            panel.set_yticks([])
        else:
            panel.plot(values[column], values[row], ".", markersize=2, alpha=0.4)
            panel.set(xlim=limits[column], ylim=limits[row], ylabel=table.columns[row] if column == 0 else "")
        if row == table.width - 1:
            panel.set_xlabel(table.columns[column])
    return figure


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    table = ratios(Path(sys.argv[1]))
    if table.is_empty():
        sys.exit("the run has no recovered habitable planet")
    corner(table).savefig(sys.argv[2], dpi=150)
    print(f"{table.height} planets in {sys.argv[2]}")
