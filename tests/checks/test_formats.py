"""One population as pandas, Polars, pyarrow and astropy really save it."""

import gzip

import pandas as pd
import polars as pl
import polars.testing
import pyarrow.feather
import pytest
from astropy import units
from astropy.table import Table

LIFESIM = {
    "universe": "nuniverse",
    "star": "nstar",
    "star_name": "name_s",
    "spectral_type": "stype",
    "star_temperature_k": "temp_s",
    "star_radius_sun": "radius_s",
    "distance_pc": "distance_s",
    "zodi_level": "z",
    "radius_earth": "radius_p",
    "temperature_k": "temp_p",
    "separation_arcsec": "angsep",
    "semi_major_axis_au": "semimajor_p",
}


def astropy_table(frame):
    table = Table.from_pandas(frame.rename(LIFESIM).to_pandas())
    table["temp_s"].unit, table["radius_s"].unit, table["angsep"].unit = units.K, units.solRad, units.arcsec
    return table


def as_pandas(frame):
    table = frame.to_pandas().astype({"spectral_type": "category", "star": "uint16"})
    return table.set_index(pd.Index(range(5, 5 + 2 * len(table), 2)).astype("int64").to_numpy())


def as_lifesim(frame):
    codes = {letter: code for code, letter in enumerate("AFGKM")}
    return frame.with_columns(pl.col("spectral_type").replace_strict(codes)).rename(LIFESIM).to_pandas()


WRITERS = {
    "pandas parquet": lambda frame, path: as_pandas(frame).to_parquet(path, index=True, compression="brotli"),
    "pandas partitions": lambda frame, path: as_pandas(frame).to_parquet(path, partition_cols=["universe"]),
    "pandas csv": lambda frame, path: as_pandas(frame).to_csv(path, compression="gzip"),
    "spreadsheet": lambda frame, path: as_pandas(frame).to_csv(path, sep=";", decimal=",", encoding="utf-16"),
    "LIFEsim": lambda frame, path: as_lifesim(frame).to_csv(path, sep="\t"),
    "polars parquet": lambda frame, path: frame.cast({"star_name": pl.Categorical}).write_parquet(path),
    "polars partitions": lambda frame, path: frame.write_parquet(path, partition_by="universe"),
    "polars ipc": lambda frame, path: frame.write_ipc(path, compression="zstd"),
    "polars stream": lambda frame, path: frame.write_ipc_stream(path),
    "feather": lambda frame, path: pyarrow.feather.write_feather(as_pandas(frame), path),
    "fits": lambda frame, path: astropy_table(frame).write(path, format="fits"),
    "ecsv": lambda frame, path: astropy_table(frame).write(path, format="ascii.ecsv"),
    "commented header": lambda frame, path: astropy_table(frame).write(path, format="ascii.commented_header"),
    "fixed width": lambda frame, path: astropy_table(frame).write(path, format="ascii.fixed_width"),
    "astropy parquet": lambda frame, path: astropy_table(frame).write(path, format="parquet"),
}


@pytest.fixture(scope="module")
def population(lifesurvey):
    path = lifesurvey("population", "--universes", 12, "--set", "stars.distance_max_pc=5", out="a.parquet")
    return pl.read_parquet(path), pl.read_parquet(lifesurvey("run", "--population", path) / "planets/*.parquet")


@pytest.mark.parametrize("writer", WRITERS)
def test_every_writer_gives_the_same_results(lifesurvey, population, writer, tmp_path):
    frame, expected = population
    path = tmp_path / "population"
    WRITERS[writer](frame, path)
    if writer in ("fits", "ecsv"):
        path.write_bytes(gzip.compress(path.read_bytes()))
    found = pl.read_parquet(lifesurvey("run", "--population", path) / "planets/*.parquet")
    assert expected["recovered"].sum() > 100
    pl.testing.assert_frame_equal(found.select(expected.columns), expected, check_exact=True)


@pytest.mark.parametrize("kind", ["fits", "ascii.ecsv", "parquet"])
def test_astropy_units_are_converted(lifesurvey, population, kind, tmp_path):
    frame, table = population[0], astropy_table(population[0])
    table["angsep"] = table["angsep"].to("mas")
    table["semimajor_p"] = (table["semimajor_p"] * units.au).to("km")
    table["radius_s"] = table["radius_s"].to("m")
    table.write(tmp_path / "population", format=kind)
    found = pl.read_parquet(lifesurvey("import", tmp_path / "population", out="a.parquet"))
    pl.testing.assert_frame_equal(found, frame, rel_tol=1e-12, abs_tol=0)
