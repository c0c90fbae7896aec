"""What workbooks, VOParquet and NIFITS declare is used."""

import subprocess

import numpy as np
import openpyxl
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from astropy.io import fits
from conftest import BINARY

HEADER = ["Teff\n(K)", "Radius", "Mass", "Distance", "RA", "Dec"]


@pytest.fixture
def twins(lifesurvey):
    options = ["--universes", 1, "--set", "population.model=earth_twin", "--set", "population.eccentricity=0.1"]
    return lambda stars: pl.read_parquet(lifesurvey("population", "--stars", stars, *options, out="twins.parquet"))


def test_a_workbook_is_read_as_it_is_seen(twins, tmp_path):
    book = openpyxl.Workbook()
    book.active.sheet_state = "hidden"
    book.active.append(["name", *HEADER])
    book.active.append(["old", 3000, 0.2, 0.2, 3, 50, 5])
    sheet = book.create_sheet("stars")
    for row in (HEADER, [4000, 0.6, 0.7, 9, 50, 5], [4100, 0.6, None, 8, 60, 5, None, "look again"]):
        sheet.append(row)
    sheet.merge_cells("C2:C3")
    book.active = sheet
    book.save(tmp_path / "stars.xlsx")
    assert twins(tmp_path / "stars.xlsx").select("distance_pc", "star_mass_sun").rows() == [(9, 0.7), (8, 0.7)]

    sheet["D3"] = "=2*4"
    book.save(tmp_path / "stars.xlsx")
    with pytest.raises(AssertionError, match="formula in D3"):
        twins(tmp_path / "stars.xlsx")


def test_voparquet_gives_its_units_and_nulls(twins, tmp_path):
    star = {"teff": 4000, "radius": 0.6, "distance": 0.012, "ra": 50.0, "dec": 5.0}
    table = pa.Table.from_pylist([star, star | {"teff": 9999, "ra": 60.0}])
    field = '<FIELD name="distance" datatype="double" unit="kpc"/>'
    field += '<FIELD name="teff" datatype="long"><VALUES null="+9999"/></FIELD>'
    document = f"<VOTABLE><RESOURCE><TABLE>{field}</TABLE></RESOURCE></VOTABLE>"
    pq.write_table(table.replace_schema_metadata({"IVOA.VOTable-Parquet.content": document}), tmp_path / "s.parquet")
    assert twins(tmp_path / "s.parquet")["distance_pc"].to_list() == pytest.approx([12])


def test_nifits_in_other_units_with_dates_alone_and_bare_keywords_is_the_same(lifesurvey, tmp_path):
    path = lifesurvey("observe") / "time_series.nifits"
    with fits.open(path) as units:
        assert units["NI_KCOV"].header["NIFITS SHAPE"] == "frame (wavelength output)"
        frames = units["NI_MOD"]
        frames.data["APPXY"] *= 100
        frames.columns["APPXY"].unit = "cm"
        frames.data["TIME"] = float("nan")
        header = units["NI_KIOUT"].header
        header["IUNIT"] = header.pop("NIFITS IUNIT")
        bands = len(units["OI_WAVELENGTH"].data)
        units.append(fits.ImageHDU([[float(i == j) for j in range(bands)] for i in range(bands)], name="NI_DSAMP"))
        units.writeto(tmp_path / "other.nifits")
    ours, other = (
        pl.read_parquet(lifesurvey("extract", file) / "detections.parquet")["separation_estimated_arcsec"].to_list()
        for file in (path, tmp_path / "other.nifits")
    )
    assert len(ours) == 1 and other == pytest.approx(ours, rel=1e-4)

    with fits.open(path) as units:
        units["NI_KCOV"].header["NIFITS SHAPE"] = "wavelength frame"
        units.writeto(tmp_path / "shape.nifits")
    done = subprocess.run([BINARY, "extract", tmp_path / "shape.nifits", "--out", tmp_path / "no"], capture_output=True)
    assert done.returncode == 2 and b"SHAPE" in done.stderr


def test_a_pentagon_in_nifits_has_the_maps_of_its_time_series(lifesurvey):
    counts = lifesurvey("observe", "--set", "instrument.array=kernel5")
    found = [lifesurvey("extract", counts / name) for name in ("time_series.nifits", "time_series.parquet")]
    sides = [pl.read_parquet(folder / "maps.parquet")["x_arcsec"].n_unique() for folder in found]
    assert sides[0] == sides[1]


def test_a_draft_of_standard_1_gives_the_astronomers_angle_and_the_distance_of_its_parallax(lifesurvey, tmp_path):
    """The planet is put into the file by the standard's own formula, with x to the east and y to the north."""
    east, north = np.radians(0.1 / 3600) * np.sin(np.radians(20)), np.radians(0.1 / 3600) * np.cos(np.radians(20))
    with fits.open(lifesurvey("observe") / "time_series.nifits") as units:
        assert (units[0].header["NIFITS NI_RMAJ"], units["OI_WAVELENGTH"].header["OI_REVN"]) == (0, 2)
        places, wavelengths = units["NI_MOD"].data["APPXY"], units["OI_WAVELENGTH"].data["EFF_WAVE"]
        fields = np.exp(-2j * np.pi * (places @ [east, north])[:, None, :] / wavelengths[:, None])
        combiner = units["NI_CATM"].data[0] + 1j * units["NI_CATM"].data[1]
        kernels = np.abs(np.einsum("woi,fwi->fwo", combiner, fields)) ** 2 @ units["NI_KMAT"].data.T
        errors = np.sqrt(np.einsum("fss->fs", units["NI_KCOV"].data)).reshape(kernels.shape)
        units["NI_KIOUT"].data["value"][:] = errors * (
            0.3 * kernels + np.random.default_rng(1).normal(size=errors.shape)
        )
        for unit, old, new in [
            ("NI_MOD", "APPXY", "APP_XY"),
            ("NI_MOD", "ARRCOL", "COL_AR"),
            ("NI_KIOUT", "value", "VALUE"),
        ]:
            units[unit].columns.change_name(old, new)
        del units[0].header["DISTANCE"]
        target = [fits.Column("TARGET_ID", "I", array=[0]), fits.Column("PARALLAX", "D", "deg", array=[0.1 / 3600])]
        units.append(fits.BinTableHDU.from_columns(target, name="OI_TARGET"))
        units.writeto(tmp_path / "draft.nifits")
    found, told = (
        pl.read_parquet(lifesurvey("extract", tmp_path / "draft.nifits", *options) / "detections.parquet")
        for options in ([], ["--distance-pc", 10])
    )
    assert abs(found["position_angle_east_of_north_deg"][0] - 20) < 0.5
    assert abs(found["radius_estimated_earth"][0] / told["radius_estimated_earth"][0] - 1) < 1e-9
