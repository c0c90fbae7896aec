"""Results, as views of the folders that hold them."""

from __future__ import annotations

import html
import json
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import polars as pl


def _scan(*paths: Path) -> pl.LazyFrame:
    import polars as pl

    return pl.scan_parquet(list(paths), glob=False, hive_partitioning=False)


class _Result:
    def __init__(self, path: Path, text: str) -> None:
        self.path = path.absolute()
        self._text = text

    def __repr__(self) -> str:
        return self._text

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(self._text)}</pre>"


class Run(_Result):
    """A finished survey. `path` is its folder, and a notebook shows its yields."""

    def _parts(self, table: str) -> pl.LazyFrame:
        parts = sorted((self.path / table).glob("part-*.parquet"))
        if not parts:
            raise AttributeError(f"{self.path} has no {table}; a prediction stops before the extraction")
        return _scan(*parts)

    @property
    def planets(self) -> pl.LazyFrame:
        """Every planet, with its predicted SNR, its fate and its estimates."""
        return self._parts("planets")

    @property
    def detections(self) -> pl.LazyFrame:
        """Every detection, true or false."""
        return self._parts("detections")

    @property
    def targets(self) -> pl.DataFrame:
        """The schedule: every star with its time and baseline."""
        return _scan(self.path / "targets.parquet").collect()

    @property
    def yields(self) -> pl.DataFrame:
        """The planets predicted and recovered, per universe and class."""
        return _scan(self.path / "yields.parquet").collect()

    @property
    def summary(self) -> dict[str, Any]:
        """The mean yields and the statistics, as `summary.json` holds them."""
        return dict(json.loads((self.path / "summary.json").read_text(encoding="utf-8")))


class Study(_Result):
    """What a sweep, an observation, a budget or a follow-up gives.

    `path` is its folder, and `values` what the command prints with `--json`. Each table is an attribute, such as
    `study.detections`, and an item, such as `study["detections"]`.
    """

    def __init__(self, path: Path, text: str, values: Any) -> None:
        super().__init__(path, text)
        self.values = values

    @property
    def tables(self) -> list[str]:
        """The names of its tables."""
        return sorted(path.stem for path in self.path.glob("*.parquet"))

    def __getitem__(self, name: str) -> pl.DataFrame:
        if name not in self.tables:
            raise KeyError(f"there is no table {name}; expected one of {', '.join(self.tables)}")
        return _scan(self.path / f"{name}.parquet").collect()

    def __getattr__(self, name: str) -> pl.DataFrame:
        if name.startswith("_") or name == "path" or name not in self.tables:
            raise AttributeError(name)
        return self[name]
