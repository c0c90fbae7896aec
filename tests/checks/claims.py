"""A survey against the manual's claims, with bounds from the claim and the size of the sample alone."""

import json
import math

import polars as pl
from polars import col

# A trapped fit gives several false detections at once, and a crowded system loses several planets. Such clusters
# of about three raise a count's variance threefold.
CLUSTER = 3


def false_per_visit(run, claim):
    """The unflagged false detections per visit, and the error of that if the claim holds."""
    visits = json.loads((run / "manifest.json").read_text())["totals"]["observations"]
    false = pl.read_parquet(run / "detections/*.parquet").filter(col("planet_row").is_null(), ~col("unresolved"))
    print(f"\nunflagged false detections per visit: {false.height / visits:.3f}")
    return false.height / visits, math.sqrt(CLUSTER * claim / visits)


def assert_recovers(run, habitable, every, false):
    predicted = pl.read_parquet(run / "planets/*.parquet").filter(col("snr_predicted") >= 7)
    for planets, claim, cluster in ((predicted.filter("habitable"), habitable, 1), (predicted, every, CLUSTER)):
        assert planets["recovered"].mean() > claim - 3 * math.sqrt(cluster * claim * (1 - claim) / planets.height)
    rate, error = false_per_visit(run, false)
    assert rate < false + 3 * error
