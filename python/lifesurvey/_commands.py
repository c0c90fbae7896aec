"""The commands that write a folder. Without `out` it is a temporary one, which lasts until Python ends."""

from __future__ import annotations

import json
import os
import tempfile
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

from . import _native
from ._calls import command, system_arguments, warn
from ._fork import refuse_forked
from ._quantities import without_units
from ._results import Mission, Run, Study, Sweep
from ._scratch import FilePath, lasting_folder

if TYPE_CHECKING:
    import polars as pl


def _survey(name: str, out: FilePath | None, **arguments: Any) -> Run:
    folder = lasting_folder() if out is None else Path(out)
    text, warning = command(name, out=folder, **arguments)
    if warning:
        warn(warning)
    return Mission(folder, text) if arguments.get("mission") else Run(folder, text)


def _study(name: str, out: FilePath | None, **arguments: Any) -> Study:
    folder = lasting_folder() if out is None else Path(out)
    return Study(folder, *command(name, out=folder, **arguments))


def run(
    population: Any = None,
    *,
    stars: Any = None,
    universes: int | None = None,
    seed: int | None = None,
    preset: str | None = None,
    config: FilePath | None = None,
    settings: Mapping[str, Any] | None = None,
    out: FilePath | None = None,
    overwrite: bool = False,
    workers: int | None = None,
) -> Run:
    """Runs the whole survey: predict, allocate, simulate, extract, report.

    `population` holds the planets. Without it they are drawn around `stars`, or around the built-in stars. Either
    is a path, or a Polars, pandas, PyArrow or astropy table. After Ctrl-C, the same call with the same `out` resumes.
    """
    return _survey("run", **locals())


def mission(
    population: Any = None,
    *,
    stars: Any = None,
    universes: int | None = None,
    seed: int | None = None,
    preset: str | None = None,
    config: FilePath | None = None,
    settings: Mapping[str, Any] | None = None,
    out: FilePath | None = None,
    overwrite: bool = False,
    workers: int | None = None,
) -> Mission:
    """Like `run`, but flies the whole mission: the search on a calendar, then revisits, orbits and spectra."""
    return cast(Mission, _survey("run", **locals(), mission=True))


def predict(
    population: Any = None,
    *,
    stars: Any = None,
    universes: int | None = None,
    seed: int | None = None,
    preset: str | None = None,
    config: FilePath | None = None,
    settings: Mapping[str, Any] | None = None,
    out: FilePath | None = None,
    overwrite: bool = False,
    workers: int | None = None,
) -> Run:
    """Like `run`, but stops after the predicted SNR and the allocation."""
    return _survey("predict", **locals())


def open(path: FilePath) -> Any:
    """Opens a finished folder, whichever release wrote it: a `Run`, a `Mission`, or the `Study` of any other command.

    A study that is opened has no `values`.
    """
    refuse_forked()
    folder = Path(path)
    try:
        manifest = json.loads((folder / "manifest.json").read_text(encoding="utf-8"))
    except (OSError, ValueError):
        manifest = {}
    if not isinstance(manifest, dict) or "facts" not in manifest:
        text = _native.describe(path)
        return Mission(folder, text) if manifest.get("mission") else Run(folder, text)
    if not manifest.get("complete"):
        raise _native.InputError(f"path {folder} is not complete; expected its command to have ended")
    tables = ", ".join(sorted(table.stem for table in folder.glob("*.parquet")))
    return Study(folder, f"{folder}, with the tables {tables}", None)


def population(
    stars: Any = None,
    *,
    universes: int = 100,
    seed: int | None = None,
    preset: str | None = None,
    config: FilePath | None = None,
    settings: Mapping[str, Any] | None = None,
    out: FilePath | None = None,
    overwrite: bool = False,
) -> pl.DataFrame:
    """Draws planets around `stars`, or around the built-in stars. `out` is a Parquet file to keep them in."""
    arguments = dict(locals())
    import polars as pl

    with tempfile.TemporaryDirectory(prefix="lifesurvey-") as scratch:
        path = Path(out or Path(scratch, "population.parquet"))
        command("population", **arguments | {"out": path})
        return pl.read_parquet(path, glob=False, memory_map=False)


def library(
    spectra: FilePath | Iterable[Any] | Mapping[str, Any] | None = None,
    *,
    count: int | None = None,
    kind: str | None = None,
    radius_earth: float | None = None,
    distance_pc: float | None = None,
    seed: int | None = None,
    config: FilePath | None = None,
    settings: Mapping[str, Any] | None = None,
    out: FilePath | None = None,
    overwrite: bool = False,
) -> pl.DataFrame:
    """Generates a library of `count` planets, or collects one from `spectra`. `out` is a Parquet file to keep it in.

    `spectra` are paths or tables in memory; a mapping names the kind of each table. A flux at the telescope is that of
    a planet of `radius_earth` (1) at `distance_pc` (10). The result can be given as the setting `observation.library`
    or `extraction.library`.
    """
    arguments = dict(locals())
    import polars as pl

    if isinstance(spectra, str | os.PathLike):
        spectra = [spectra]
    if spectra is not None and not isinstance(spectra, Mapping):
        spectra = {f"spectrum_{number}": table for number, table in enumerate(spectra, 1)}
    for name in spectra or ():
        if Path(str(name)).stem != name:
            raise _native.InputError(f"spectra has the kind {name!r}; expected a word without dots or slashes")
    with tempfile.TemporaryDirectory(prefix="lifesurvey-") as scratch:
        path = Path(out or Path(scratch, "library.parquet"))
        command("library", **arguments | {"spectra": spectra, "out": path})
        return pl.read_parquet(path, glob=False, memory_map=False)


def sweep(
    vary: Mapping[str, Iterable[Any]],
    *,
    population: Any = None,
    stars: Any = None,
    universes: int | None = None,
    seed: int | None = None,
    preset: str | None = None,
    config: FilePath | None = None,
    settings: Mapping[str, Any] | None = None,
    out: FilePath | None = None,
    overwrite: bool = False,
    workers: int | None = None,
    predict_only: bool = False,
    mission: bool = False,
) -> Sweep:
    """Runs the survey on a grid, such as `{"instrument.diameter_m": [1, 2, 3.5]}`, with the same planets and noise.

    The tables are `yields` and `yields_by_class`; with `mission`, which flies one at each point, also `missions`.
    """
    arguments = dict(locals())
    if not isinstance(vary, Mapping) or any(
        isinstance(it, str) or not isinstance(it, Iterable) for it in vary.values()
    ):
        raise _native.InputError(f"vary is {vary!r:.80}; expected a mapping from settings to lists of their values")
    plain = {key: without_units(key, list(values)) for key, values in vary.items()}
    texts = {key: ("unset" if value is None else str(value) for value in values) for key, values in plain.items()}
    arguments["vary"] = [f"{key}={','.join(values)}" for key, values in texts.items()]
    study = _study("sweep", **arguments)
    for warning in {point["warning"] for point in study.values} - {None}:
        warn(warning)
    return Sweep(study.path, repr(study), study.values)


def observe(
    system: FilePath | Mapping[str, Any] | None = None,
    *,
    repeats: int = 1,
    best_baseline_for: int | None = None,
    from_run: Run | FilePath | None = None,
    universe: int | None = None,
    star: int | None = None,
    planet_row: int | None = None,
    visit: int | None = None,
    seed: int | None = None,
    preset: str | None = None,
    config: FilePath | None = None,
    settings: Mapping[str, Any] | None = None,
    out: FilePath | None = None,
    overwrite: bool = False,
    workers: int | None = None,
) -> Study:
    """Observes one system in depth: a system file, a mapping with what one would hold, or the Earth twin.

    With `from_run`, `universe` and `star`, it replays a system of a run instead, or any `visit` of a mission to it.
    """
    arguments = dict(locals())
    del arguments["system"], arguments["from_run"]
    arguments["visit_number"] = arguments.pop("visit")
    folder = from_run.path if isinstance(from_run, Run) else from_run
    return _study("observe", run=folder, **arguments, **system_arguments(system))


def exposure(
    planets: Any,
    *,
    snr: float | None = None,
    wavelength_um: float | None = None,
    seed: int | None = None,
    preset: str | None = None,
    config: FilePath | None = None,
    settings: Mapping[str, Any] | None = None,
    out: FilePath | None = None,
    overwrite: bool = False,
) -> Study:
    """Works out how long each known planet needs to reach an SNR, in the whole band or in a bin at `wavelength_um`.

    `planets` is a path or a table in memory, such as the NASA Exoplanet Archive's. The result's table is `planets`.
    """
    arguments = dict(locals())
    return _study("exposure", population=arguments.pop("planets"), **arguments)


def budget(
    system: FilePath | Mapping[str, Any] | None = None,
    *,
    seed: int | None = None,
    preset: str | None = None,
    config: FilePath | None = None,
    settings: Mapping[str, Any] | None = None,
    out: FilePath | None = None,
    overwrite: bool = False,
) -> Study:
    """Works out one system's instrumental noise, and the tolerances that follow."""
    arguments = dict(locals())
    del arguments["system"]
    return _study("budget", **arguments, **system_arguments(system))


def infer(
    run: Run | FilePath,
    *,
    observed: Run | FilePath | None = None,
    out: FilePath | None = None,
    overwrite: bool = False,
) -> Study:
    """Infers occurrence rates and shares of gases from each universe of a finished run or mission.

    With `observed`, the skies come from that run, which must have the same instrument and schedule. The tables are
    `estimates`, `rates`, `completeness` and `forecast`.
    """
    folders = {name: it.path if isinstance(it, Run) else it for name, it in [("run", run), ("observed", observed)]}
    return _study("infer", out, overwrite=overwrite, **folders)


def follow_up(
    run: Run | Study | FilePath,
    *,
    config: FilePath | None = None,
    settings: Mapping[str, Any] | None = None,
    out: FilePath | None = None,
    overwrite: bool = False,
) -> Study:
    """Costs the revisits and spectra of what a run or a sweep has found.

    The tables are `candidates`, `timeline`, `samples` and `totals`. Only settings in `follow_up` can be given.
    """
    return _study("follow_up", **locals() | {"run": run.path if isinstance(run, Run | Study) else run})
