"""Photon counts as NumPy arrays: made by the simulator, and extracted wherever they come from."""

from __future__ import annotations

import inspect
import json
import os
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, overload

from . import _native
from ._calls import call, command, system_arguments, to_json
from ._quantities import without_units
from ._scratch import FilePath

if TYPE_CHECKING:
    import numpy as np
    import polars as pl
    from numpy.typing import ArrayLike, NDArray

    Counts = NDArray[np.float64]

System = FilePath | Mapping[str, Any] | None


@overload
def simulate(system: System = None, *, truth: Literal[False] = False, **options: Any) -> Counts: ...
@overload
def simulate(
    system: System = None, *, truth: Literal[True], **options: Any
) -> tuple[Counts, dict[str, Any], pl.DataFrame]: ...
def simulate(
    system: System = None, *, truth: bool = False, **options: Any
) -> Counts | tuple[Counts, dict[str, Any], pl.DataFrame]:
    """The counts of a system file, of a mapping with what one would hold, or of the Earth twin.

    They are an array of [dark output, bin, step]. `repeats=N` adds a leading axis with new noise in each, and
    `noise=False` gives their expectation. It also takes `seed`, `preset`, `config` and `settings`.

    With `truth=True` it returns the counts, the arguments that `extract` needs for them, and the true planets.
    """
    for name in options.keys() - inspect.signature(_simulate).parameters.keys():
        raise TypeError(f"simulate() got an unexpected keyword argument {name!r}")
    counts, visit, planets = _simulate(system, **options)
    return (counts, visit, planets) if truth else counts


def _simulate(
    system: System,
    repeats: int | None = None,
    noise: bool = True,
    seed: int | None = None,
    preset: str | None = None,
    config: FilePath | None = None,
    settings: Mapping[str, Any] | None = None,
) -> tuple[Counts, dict[str, Any], pl.DataFrame]:
    import numpy as np
    import polars as pl

    if repeats is not None and repeats < 1:
        raise _native.InputError(f"repeats is {repeats}; expected at least 1")
    numbers = [repeat if noise else None for repeat in range(repeats or 1)]
    with call(seed=seed, preset=preset, config=config, settings=settings, **system_arguments(system)) as active:
        data, shape, text, planets = _native.simulate(active.request, numbers, active)
    visits = json.loads(text)
    visit = visits[0]
    # Only the mass that extraction is told can differ between repeats.
    if any(other != visit for other in visits):
        visit["star_mass_sun"] = np.array([other["star_mass_sun"] for other in visits])
    counts = np.frombuffer(data).reshape(shape if repeats is None else [repeats, *shape])
    return counts, visit, pl.read_ipc_stream(planets)


def extract(
    counts: ArrayLike | FilePath,
    *,
    time_s: ArrayLike | None = None,
    baseline_m: ArrayLike | None = None,
    distance_pc: ArrayLike | None = None,
    star_mass_sun: ArrayLike | None = None,
    star_temperature_k: ArrayLike | None = None,
    star_radius_sun: ArrayLike | None = None,
    seed: int | None = None,
    preset: str | None = None,
    config: FilePath | None = None,
    settings: Mapping[str, Any] | None = None,
    workers: int | None = None,
) -> pl.DataFrame:
    """Finds the planets in counts of [dark output, bin, step], blindly, and returns the detections.

    Outputs are in the combiner's order. Of n steps, step k is at the rotation 2πk ÷ `instrument.rotation_steps`
    and at (k + ½)/n of the visit. A leading axis holds many observations, which all cores share; the times,
    baselines and stars may then be arrays too, and the column `observation` gives the index.

    Moving planets need `star_mass_sun` and the setting `observation.orbital_motion`, or `extraction.motion`.
    Instrumental noise needs the star's temperature and radius.

    `counts` may also be the path of a NIFITS file or of a time series, which bring what they know of their visit.
    """
    given = {name: value for name, value in locals().items() if name.startswith(("time", "base", "dist", "star"))}
    import numpy as np
    import polars as pl

    if isinstance(counts, str | os.PathLike):
        options = {"seed": seed, "preset": preset, "config": config, "settings": settings}
        with tempfile.TemporaryDirectory(prefix="lifesurvey-") as folder:
            command("extract", counts=counts, visit=given, out=folder, **options)
            return pl.read_parquet(Path(folder, "detections.parquet"), glob=False, memory_map=False)
    values = _numbers("counts", counts)
    if values.ndim not in (3, 4):
        axes = "[dark output, bin, step], or one more axis in front"
        raise _native.InputError(f"counts has the shape {values.shape}; expected {axes}")
    count = len(values) if values.ndim == 4 else 1
    columns = {name: _numbers(name, without_units(name, value)) for name, value in given.items() if value is not None}
    for name, column in columns.items():
        if column.shape not in ((), (count,)) or not np.isfinite(column).all():
            raise _native.InputError(f"{name} is {column}; expected one finite number, or one for each of {count}")
    visits = [
        {name: column[index] if column.ndim else column for name, column in columns.items()} for index in range(count)
    ]
    with call(seed=seed, preset=preset, config=config, settings=settings, workers=workers) as active:
        table = _native.extract(active.request, values.tobytes(), values.shape[-3:], to_json(visits), active)
    found = pl.read_ipc_stream(table)
    return found if values.ndim == 4 else found.drop("observation")


def _numbers(name: str, values: Any) -> Counts:
    """A unit, a mask or an imaginary part would be lost in a conversion, and so is refused."""
    import numpy as np

    try:
        array = np.asarray(values)
    except ValueError as error:
        raise _native.InputError(f"{name} is no regular array: {error}") from None
    if array.dtype.kind not in "iuf" or hasattr(values, "unit") or np.ma.is_masked(values):
        raise _native.InputError(f"{name} holds {array.dtype}, or has a unit or a mask; expected plain real numbers")
    return array.astype(np.float64, copy=False)
