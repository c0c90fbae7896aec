"""Make the tables of docs/atmospheres.md that judge the library's posterior on other people's spectra."""

import argparse
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import lifesurvey
import numpy as np
import polars as pl
from numpy.typing import NDArray
from polars import col

Floats = NDArray[np.float64]
SNRS = (20, 44, 100, 300)
# The longest visit that can be simulated. A few of the coldest planets would need more for SNR 300.
LONGEST_H = 1e6
SUN = {"temperature_k": 5778.0, "radius_sun": 1.0, "distance_pc": 10.0}
PROXIMA = {"temperature_k": 3042.0, "radius_sun": 0.154, "distance_pc": 1.3}
# The effective temperature of each published planet, and whether it has ozone; None where that is weak.
PUBLISHED = {
    "venus_vpl": (232, False),
    "super_earth_co2": (204, False),
    "super_earth_h2": (224, False),
    "warm_jupiter_500k": (540, False),
    "earth_prebiotic_cloudy": (255, False),
    "earth_goe_clear": (255, None),
    "proxima_b_oxic": (255, True),
}
RADII = {"super_earth_co2": 1.75, "super_earth_h2": 1.75, "warm_jupiter_500k": 11.0, "hydrogen": 3.0}
SHOWN = (col("probability_o3") >= 0.95) & ~col("poor_fit")
COVERED = col("radius_earth").is_between("radius_low_earth", "radius_high_earth")
RATIO = col("radius_median_earth") / col("radius_earth")


@dataclass
class Planet:
    """A spectrum as brightness temperatures, with the truth about it."""

    kind: str
    temperature_k: float
    has_ozone: bool | None
    wavelengths_um: Floats
    brightness_k: Floats

    def with_band(self, centre_um: float) -> "Planet":
        """The same with an invented band, 1 µm wide, that takes 60 % of the flux at its centre."""
        grid = np.geomspace(3.9, max(self.wavelengths_um[-1], 18.6 if self.wavelengths_um[-1] > 18 else 15.3), 300)
        argument = 14387.77 / grid
        factor = 1 - 0.6 * np.exp(-0.5 * ((grid - centre_um) / 0.4) ** 2)
        occupation = factor / np.expm1(argument / np.interp(grid, self.wavelengths_um, self.brightness_k))
        banded = argument / np.log1p(1 / occupation)
        return replace(self, kind=f"{centre_um} µm", wavelengths_um=grid, brightness_k=banded)


def photochem(reference: Path) -> list[Planet]:
    """Its planets of 170 to 400 K. Those at even places took part in the tuning."""
    table = pl.read_csv(reference / "planets/photochem.csv", infer_schema_length=None)
    names = [name for name in table.columns if name[0].isdigit()]
    return [
        Planet(
            row["kind"],
            row["temperature_k"],
            row["column_o3_per_cm2"] > 1e17,
            np.array(names, dtype=float),
            np.array([row[name] for name in names], dtype=float),
        )
        for row in table.filter(col("temperature_k").is_between(170, 400)).iter_rows(named=True)
    ]


def published(reference: Path) -> list[Planet]:
    table = pl.read_csv(reference / "planets/published.csv", infer_schema_length=None)
    planets = [
        Planet(name, *truth, *table.select("wavelength_um", name).drop_nulls().to_numpy().T)
        for name, truth in PUBLISHED.items()
    ]
    units = {"input.units.wavelength": "um", "input.units.flux": "erg s-1 Hz-1 m-2"}
    for path in sorted(reference.glob("spectra/*.txt")):
        row = lifesurvey.library(path, settings=units).row(0, named=True)
        is_modern = "prebiotic" not in path.stem
        spectrum = np.array(row["wavelength_um"]), np.array(row["brightness_temperature_k"])
        planets.append(Planet("modern_earth" if is_modern else path.stem, 255, is_modern, *spectrum))
    return planets


def observed(
    planet: Planet, snr: float | None, repeats: int, seed: int, model: str = "library", star: dict[str, float] = SUN
) -> Iterator[pl.DataFrame]:
    """Its detections without the star's luminosity, and then with it. Without an SNR, each visit takes a day.

    It is seen face-on, where a Bond albedo of 0.3 gives it its temperature.
    """
    axis_au = star["radius_sun"] * (star["temperature_k"] / 5780 * 254.6 / planet.temperature_k) ** 2
    radius = RADII.get(planet.kind, 1.0)
    spectrum = {"wavelength_um": planet.wavelengths_um, "brightness_temperature_k": planet.brightness_k}
    entry = {"radius_earth": radius, "semi_major_axis_au": axis_au, "spectrum": spectrum}
    system: dict[str, Any] = {"time_h": 24.0, "star": star, "planet": [entry], "best_baseline_for": 1}
    band: dict[str, Any] = {"instrument.wavelength_max_um": 18.5 if planet.wavelengths_um[-1] > 18 else 15.2}
    if snr:
        first = lifesurvey.simulate(system, truth=True, settings=band)[2]["snr_predicted"][0]
        system["time_h"] *= (snr / first) ** 2
    if system["time_h"] > LONGEST_H:
        return
    counts, visit, _ = lifesurvey.simulate(system, truth=True, repeats=repeats, seed=seed, settings=band)
    settings = band | {"extraction.spectrum_model": model}
    for is_known in (False, True):
        told = {key: value for key, value in visit.items() if is_known or not key.startswith("star_")}
        found = lifesurvey.extract(counts, **told, settings=settings).filter(rank=1)
        yield found.select("^radius_(low|median|high)_earth$", "probability_o3", "poor_fit").with_columns(
            kind=pl.lit(planet.kind),
            radius_earth=radius,
            has_ozone=pl.lit(planet.has_ozone, pl.Boolean),
            snr=snr,
            orbit_known=is_known,
        )


def observe_all(planets: list[Planet], snrs: tuple[int, ...], repeats: int, seed: int, model: str) -> pl.DataFrame:
    cases = [(planet, snr) for planet in planets for snr in snrs]
    seeds = range(10_000 * seed, 10_000 * seed + len(cases))
    return pl.concat(it for case, own in zip(cases, seeds, strict=True) for it in observed(*case, repeats, own, model))


def figures(found: pl.DataFrame) -> pl.DataFrame:
    return (
        found.group_by("orbit_known", "snr")
        .agg(
            pl.len(),
            covered=COVERED.mean(),
            rms=RATIO.log().pow(2).mean().sqrt(),
            false_ozone=SHOWN.filter(~col("has_ozone")).mean(),
            true_ozone=SHOWN.filter(col("has_ozone")).mean(),
            poor_fit=col("poor_fit").mean(),
        )
        .sort("orbit_known", "snr")
    )


def by_kind(found: pl.DataFrame) -> pl.DataFrame:
    """The median radius over the truth, the share with ozone shown, and that of poor fits; with the orbit known."""
    values = {"radius": RATIO.median(), "ozone": SHOWN.mean(), "poor": col("poor_fit").mean()}
    table = found.filter("orbit_known").group_by("kind", "snr").agg(**values)
    return table.sort("snr").pivot("snr", index="kind").sort("kind")


def with_bands(reference: Path, repeats: int, seed: int) -> pl.DataFrame:
    """Per invented band, the share of poor fits at SNR 100."""
    planets = [planet for planet in published(reference) if planet.kind == "modern_earth"] + photochem(reference)[
        1:40:2
    ]
    banded = [planet.with_band(centre) for planet in planets for centre in (8.6, 11.0, 12.0, 13.0)]
    found = observe_all(banded, (100,), repeats, seed, "library").filter("orbit_known")
    return found.group_by("kind").agg(pl.len(), col("poor_fit").mean()).sort("kind")


def at_proxima(reference: Path, repeats: int, seed: int, model: str) -> pl.DataFrame:
    """The prebiotic Earths at the place of Proxima b, observed for a day."""
    planets = [planet for planet in published(reference) if "prebiotic" in planet.kind]
    found = pl.concat(it for planet in planets for it in observed(planet, None, repeats, seed, model, PROXIMA))
    return found.group_by("kind").agg(pl.len(), false_ozone=SHOWN.mean(), poor_fit=col("poor_fit").mean()).sort("kind")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("reference", type=Path, help="the folder with planets/ and spectra/")
    parser.add_argument("--repeats", type=int, default=60)
    parser.add_argument("--seed", type=int, default=2026)
    parser.add_argument("--model", default="library")
    arguments = parser.parse_args()
    reference, repeats, seed, model = arguments.reference, arguments.repeats, arguments.seed, arguments.model
    sets = {"published": (published(reference), repeats), "photochem": (photochem(reference)[1::2], repeats // 6)}
    with pl.Config(tbl_formatting="MARKDOWN", tbl_rows=-1, tbl_cols=-1, tbl_width_chars=250, float_precision=3):
        for name, (planets, count) in sets.items():
            found = observe_all(planets, SNRS, count, seed, model)
            print(name, figures(found), by_kind(found), sep="\n")
        print(at_proxima(reference, repeats, seed, model))
        if model == "library":
            print(with_bands(reference, repeats // 6, seed))


if __name__ == "__main__":
    main()
