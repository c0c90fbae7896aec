"""Results, as views of the folders that hold them."""

from __future__ import annotations

import html
import json
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ._fork import refuse_forked
from ._scratch import is_temporary, lasting_folder

if TYPE_CHECKING:
    import polars as pl


def _scan(*paths: Path) -> pl.LazyFrame:
    import polars as pl

    refuse_forked()
    return pl.scan_parquet(list(paths), glob=False, hive_partitioning=False)


class _Result:
    def __init__(self, path: Path, text: str) -> None:
        self.path = path.absolute()
        self._text = text

    def __repr__(self) -> str:
        return self._text

    def _repr_html_(self) -> str:
        text = f"<pre>{html.escape(self._text)}</pre>"
        page = self.path / "report.html"
        if not page.exists():
            return text
        source = html.escape(page.read_text(encoding="utf-8"))
        return f'{text}<iframe sandbox srcdoc="{source}" style="width: 100%; height: 40em; border: 0"></iframe>'

    def __getstate__(self) -> tuple[dict[str, Any], dict[Path, bytes]]:
        """A temporary folder ends with its process, so its files travel with the result."""
        files = [file for file in self.path.rglob("*") if file.is_file()] if is_temporary(self.path) else []
        return vars(self), {file.relative_to(self.path): file.read_bytes() for file in files}

    def __setstate__(self, state: Any) -> None:
        # Release 0.2.0 pickled the attributes alone.
        attributes, files = state if isinstance(state, tuple) else (state, {})
        vars(self).update(attributes)
        if files:
            self.path = lasting_folder().absolute()
        for name, content in files.items():
            (self.path / name).parent.mkdir(parents=True, exist_ok=True)
            (self.path / name).write_bytes(content)

    @property
    def figures(self) -> dict[str, Path]:
        """The SVG file of each figure, by its name."""
        return {path.stem: path for path in sorted(self.path.glob("figures/*.svg"))}

    @property
    def statistics(self) -> dict[str, pl.DataFrame]:
        """The tables in the folder `statistics`, by their names."""
        return {path.stem: _scan(path).collect() for path in sorted(self.path.glob("statistics/*.parquet"))}

    @property
    def settings(self) -> dict[str, Any]:
        """The settings, as its manifest holds them."""
        manifest = json.loads((self.path / "manifest.json").read_text(encoding="utf-8"))
        return dict(manifest.get("settings") or manifest.get("identity", {}).get("settings") or manifest["facts"])


class Run(_Result):
    """A finished survey. `path` is its folder, and a notebook shows its page."""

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


class Mission(Run):
    """A finished mission. Its yields are those of its search, and `summary["mission"]` holds its own numbers."""

    @property
    def visits(self) -> pl.LazyFrame:
        """The calendar of every universe."""
        return self._parts("visits")

    @property
    def candidates(self) -> pl.LazyFrame:
        """What the mission takes for one planet each, with its orbit, its posterior and the truth."""
        return self._parts("candidates")

    @property
    def timeline(self) -> pl.DataFrame:
        """The habitable planets characterised, against time."""
        return _scan(self.path / "timeline.parquet").collect()

    @property
    def samples(self) -> pl.DataFrame:
        """When each sample is complete."""
        return _scan(self.path / "samples.parquet").collect()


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

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self.tables]

    def __getitem__(self, name: str) -> pl.DataFrame:
        if name not in self.tables:
            raise KeyError(f"there is no table {name}; expected one of {', '.join(self.tables)}")
        return _scan(self.path / f"{name}.parquet").collect()

    def __getattr__(self, name: str) -> pl.DataFrame:
        if name.startswith("_") or name == "path" or name not in self.tables:
            raise AttributeError(name)
        return self[name]


class Sweep(Study):
    """A finished sweep. Each of its tables has a column for every setting that was varied."""

    @property
    def yields(self) -> pl.DataFrame:
        """The yields of each point."""
        return self["yields"]

    @property
    def yields_by_class(self) -> pl.DataFrame:
        """Their means for each class of planet."""
        return self["yields_by_class"]
