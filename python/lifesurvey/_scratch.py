"""Temporary folders, and tables in memory as files in them, so that they meet the same readers and checks."""

from __future__ import annotations

import atexit
import os
import shutil
import sys
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ._native import InputError

FilePath = str | os.PathLike[str]


_LASTING: set[Path] = set()


def is_temporary(folder: Path) -> bool:
    """Whether it goes when this Python ends."""
    return folder in _LASTING


def lasting_folder() -> Path:
    """A folder that goes when Python ends. A lazy frame that is derived from a result may read it until then."""
    folder = tempfile.mkdtemp(prefix="lifesurvey-")
    owner = os.getpid()
    atexit.register(lambda: shutil.rmtree(folder, ignore_errors=True) if os.getpid() == owner else None)
    _LASTING.add(Path(folder).absolute())
    return Path(folder)


def _is_instance(table: object, module: str, name: str) -> bool:
    """Without importing a library that the user has not."""
    return module in sys.modules and isinstance(table, getattr(sys.modules[module], name))


def _plain(cells: Any, name: str) -> Any:
    """Columns or rows as Polars takes them. It would drop a unit, so one is refused."""
    if hasattr(cells, "unit"):
        raise InputError(f"{name} has a unit; expected plain numbers, or an astropy table")
    if isinstance(cells, Mapping):
        return {key: _plain(value, f"{name}[{key!r}]") for key, value in cells.items()}
    return [_plain(cell, name) for cell in cells] if isinstance(cells, list) else cells


def as_file(table: Any, path: Path) -> Path:
    """The table's own path, or `path` once the table has been written there."""
    import polars as pl

    if isinstance(table, str | os.PathLike):
        return Path(table)
    if _is_instance(table, "astropy.table", "Table"):
        table.write(path, format="ascii.ecsv")
    elif isinstance(table, pl.DataFrame | pl.LazyFrame):
        table.lazy().collect().write_ipc(path, compat_level=pl.CompatLevel.oldest())
    elif hasattr(table, "__arrow_c_stream__"):
        _write_stream(table, path)
    elif isinstance(table, Mapping) or (isinstance(table, list) and all(isinstance(row, Mapping) for row in table)):
        try:
            frame = pl.DataFrame(_plain(table, path.name), strict=False, infer_schema_length=None)
        except (pl.exceptions.PolarsError, TypeError, ValueError) as error:
            raise InputError(f"{path.name} is no table: {error}") from None
        return as_file(frame, path)
    else:
        kinds = "a path; a Polars, pandas, PyArrow or astropy table; a mapping of columns; or a list of mappings"
        raise InputError(f"{path.name} is of the type {type(table).__name__}; expected {kinds}")
    return path


def _write_stream(table: Any, path: Path) -> None:
    """Through PyArrow if it is there, since Polars would drop the units in the fields' metadata."""
    import polars as pl

    is_pandas = _is_instance(table, "pandas", "DataFrame")
    if is_pandas:
        levels = [name for name in table.index.names if name is not None and name not in table.columns]
        table = (table.reset_index(levels) if levels else table).reset_index(drop=True)
    try:
        import pyarrow
    except ImportError:
        if is_pandas:
            table = {
                str(name): cells.astype(object).where(cells.notna(), None).tolist() for name, cells in table.items()
            }
        pl.DataFrame(table).write_ipc(path, compat_level=pl.CompatLevel.oldest())
        return
    try:
        stream = pyarrow.RecordBatchReader.from_stream(table)
    except (pyarrow.ArrowException, ValueError) as error:
        raise InputError(f"{path.name} has no Arrow form: {error}") from None
    # Unlike a file, a stream lets each chunk have its own dictionaries.
    with pyarrow.ipc.new_stream(str(path), stream.schema) as writer:
        for batch in stream:
            writer.write_batch(batch)
