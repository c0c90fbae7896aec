"""One population as pandas, Polars, pyarrow and astropy really save it."""

import gzip
import subprocess

import pandas as pd
import polars as pl
import polars.testing
import pyarrow as pa
import pyarrow.feather
import pyarrow.parquet as pq
import pytest
from astropy import units
from astropy.io import fits
from astropy.table import MaskedColumn, Table
from conftest import BINARY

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


def votable(serialisation):
    return lambda frame, path: astropy_table(frame).write(path, format="votable", tabledata_format=serialisation)


def workbook(frame, path):
    with open(path, "wb") as file, pd.ExcelWriter(file, engine="openpyxl") as writer:
        pd.DataFrame({"note": ["made for a test"]}).to_excel(writer, sheet_name="notes")
        frame.to_pandas().to_excel(writer, sheet_name="planets", startrow=2, startcol=1, index=False)


WRITERS = {
    "votable": votable("tabledata"),
    "votable binary": votable("binary"),
    "votable binary2": votable("binary2"),
    "ipac": lambda frame, path: astropy_table(frame).write(path, format="ascii.ipac"),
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


def test_a_workbook_gives_the_sixteen_digits_that_it_keeps(lifesurvey, population, tmp_path):
    workbook(population[0], tmp_path / "book")
    found = pl.read_parquet(lifesurvey("import", tmp_path / "book", out="a.parquet"))
    pl.testing.assert_frame_equal(found, population[0], rel_tol=1e-14, abs_tol=0)


def star_table():
    table = Table({"name": ["τ one", "two", "three"], "ra": [10.0, 20.0, 30.0], "dec": [1.0, -2.0, 3.0]})
    table["teff"] = MaskedColumn([5100, 4000, 6000], mask=[False, True, False], unit="K")
    table["radius"] = [0.75, 0.5, 1.25] * units.solRad
    table["plx"] = [0.125, 0.5, 0.25] * units.arcsec
    return table


STAR_WRITERS = {
    "tabledata": {"format": "votable"},
    "binary": {"format": "votable", "tabledata_format": "binary"},
    "binary2": {"format": "votable", "tabledata_format": "binary2"},
    "ipac": {"format": "ascii.ipac"},
    "mrt": {"format": "ascii.mrt"},
    "ecsv mask": {"format": "ascii.ecsv", "serialize_method": "data_mask"},
    "fits mask": {"format": "fits", "serialize_method": "data_mask"},
    "parquet mask": {"format": "parquet"},
}


@pytest.mark.parametrize("writer", STAR_WRITERS)
def test_units_and_nulls_of_star_catalogues(lifesurvey, writer, tmp_path):
    table = star_table()
    if writer in ("fits mask", "tabledata", "binary", "binary2"):
        table["name"][0] = "t one"
    if writer == "binary":
        # BINARY has no null for an integer unless one is declared, which astropy does not do.
        table["teff"] = table["teff"].astype(float)
    table.write(tmp_path / "stars", **STAR_WRITERS[writer])
    twins = ("--universes", 1, "--set", "population.model=earth_twin")
    found = pl.read_parquet(lifesurvey("population", "--stars", tmp_path / "stars", *twins, out="a.parquet"))
    columns = ("star_name", "star_temperature_k", "star_radius_sun", "distance_pc")
    expected = [(table["name"][0], 5100, 0.75, pytest.approx(8)), ("three", 6000, 1.25, pytest.approx(4))]
    assert found.select(columns).rows() == expected


def refusal(path):
    done = subprocess.run([BINARY, "import", path, "--out", f"{path}.out"], capture_output=True, text=True)
    assert done.returncode == 2, done.stderr
    return done.stderr


def test_fits_string_arrays_compressed_images_and_ascii_tables(lifesurvey, population, tmp_path):
    table = astropy_table(population[0].head(2))
    ascii_table = fits.TableHDU.from_columns(fits.table_to_hdu(table).data.view(type=fits.FITS_rec).copy().__array__())
    table["bands"] = [["J", "Ks"], ["L'", "M"]]
    image = fits.CompImageHDU(population[0]["radius_earth"].to_numpy().reshape(1, -1))
    fits.HDUList([fits.PrimaryHDU(), image, fits.table_to_hdu(table)]).writeto(tmp_path / "binary", checksum=True)
    found = pl.read_parquet(lifesurvey("import", tmp_path / "binary", out="a.parquet"))
    assert found["bands"].to_list() == [["J", "Ks"], ["L'", "M"]]
    ascii_table.writeto(tmp_path / "ascii")
    found = pl.read_parquet(lifesurvey("import", tmp_path / "ascii", out="a.parquet"))
    assert found["radius_earth"].to_list() == pytest.approx(list(table["radius_p"]))


@pytest.mark.parametrize("kind", ["parquet", "fits", "gzip"])
def test_a_flipped_bit_is_refused_where_a_checksum_shows_it(population, kind, tmp_path):
    frame, path = population[0].head(3), tmp_path / "population"
    value = frame["radius_earth"].to_numpy()[1:2]
    if kind == "parquet":
        plain = {"compression": "none", "use_dictionary": False, "write_statistics": False}
        pq.write_table(frame.to_arrow(), path, write_page_checksum=True, **plain)
    else:
        value = value.astype(">f8")
        fits.table_to_hdu(astropy_table(frame)).writeto(path, checksum=kind == "fits")
    data = bytearray(gzip.compress(path.read_bytes(), 0) if kind == "gzip" else path.read_bytes())
    data[data.index(value.tobytes()) + 3] ^= 1
    path.write_bytes(data)
    assert "damaged" in refusal(path)


def test_a_column_that_parquet_cannot_hold_is_named(population, tmp_path):
    union = pa.UnionArray.from_sparse(pa.array([0], pa.int8()), [pa.array([1]), pa.array(["a"])])
    pyarrow.feather.write_feather(population[0].head(1).to_arrow().append_column("odd", union), tmp_path / "union")
    assert 'column "odd"' in refusal(tmp_path / "union")
