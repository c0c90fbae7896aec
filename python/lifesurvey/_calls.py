"""A call into the compiled library: its request, its progress, its log and its errors."""

from __future__ import annotations

import contextlib
import datetime
import json
import logging
import math
import numbers
import os
import sys
import tempfile
import time
import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from . import _native
from ._fork import refuse_forked
from ._quantities import without_units
from ._scratch import as_file

_LOG = logging.getLogger("lifesurvey")
_TABLES = ("population", "stars")
_TABLE_SETTINGS = ("survey.schedule", "instrument.throughput_curve", "observation.library", "extraction.library")
_COUNTS = ("count", "universes", "seed", "workers", "repeats", "best_baseline_for", "visit_number")
_NUMBERS = ("universe", "star", "planet_row")
_KINDS: dict[str, tuple[Any, str]] = {
    "preset": (str, "a name"),
    "settings": (Mapping, "a mapping"),
    **dict.fromkeys(("config", "out", "system_file", "run"), (str | os.PathLike, "a path")),
    **dict.fromkeys(_COUNTS + _NUMBERS, (numbers.Integral, "a whole number")),
}


class SurveyWarning(UserWarning):
    """What the command would print as a warning."""


def warn(text: str) -> None:
    """Points at the first caller outside this package."""
    frame = sys._getframe()
    level = 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith(("lifesurvey.", "contextlib")):
        frame = frame.f_back
        level += 1
    warnings.warn(text, SurveyWarning, stacklevel=level)


def _plain(value: Any, name: str) -> object:
    """A value as JSON has it. `name` is its argument, with the way into that."""
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, datetime.date):
        return value.isoformat()
    if isinstance(value, Mapping):
        return {str(key): _plain(item, f"{name}.{key}".lstrip(".")) for key, item in value.items()}
    if hasattr(value, "tolist") and not hasattr(value, "unit"):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return [_plain(item, name) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        raise _native.InputError(f"{name} is {value}; expected finite numbers")
    if not isinstance(value, str | int | float | None):
        raise _native.InputError(
            f"{name} is {value!r:.80}, of the type {type(value).__name__}; expected a plain number or text"
        )
    return value


def to_json(value: object) -> str:
    """Takes paths, and NumPy's numbers and arrays, too."""
    return json.dumps(_plain(value, ""))


def _unset(settings: Mapping[str, Any]) -> dict[str, Any]:
    def leaf(value: Any) -> Any:
        return _unset(value) if isinstance(value, Mapping) else "unset" if value is None else value

    return {key: leaf(value) for key, value in settings.items()}


class Call:
    """Shows the progress on one line, which a terminal and Jupyter both rewrite."""

    def __init__(self, request: str) -> None:
        self.request = request
        self._is_watched = "ipykernel" in sys.modules or bool(sys.stderr and sys.stderr.isatty())
        self._due_at = time.monotonic() + 0.5
        self._line = ""

    def __call__(self, share: float | None, observations: int) -> None:
        if self._is_watched and time.monotonic() > self._due_at:
            self._due_at = time.monotonic() + 0.25
            bar = "working" if share is None else f"[{'#' * int(30 * share):<30}] {share:.0%}"
            self.show(f"lifesurvey: {bar}" + (f", {observations} observations" if observations else ""))

    def show(self, line: str) -> None:
        if line or self._line:
            print(f"\r{line:<{len(self._line)}}", end="" if line else "\r", file=sys.stderr, flush=True)
        self._line = line


def _check(request: Mapping[str, Any]) -> None:
    for name, (kind, expected) in _KINDS.items():
        if name in request and not isinstance(request[name], kind):
            raise _native.InputError(f"{name} is {request[name]!r:.80}; expected {expected}")
    for name in _COUNTS:
        if not 0 <= request.get(name, 0) < (2**63 if name == "seed" else 2**32):
            raise _native.InputError(f"{name} is {request[name]}; expected a whole number in range, not below 0")


def _with_spectra_as_files(system: Mapping[str, Any], scratch: Path) -> dict[str, Any]:
    """A planet's `spectrum` may be a table in memory."""

    def planet(number: int, entry: Any) -> Any:
        if not isinstance(entry, Mapping) or entry.get("spectrum") is None:
            return entry
        return {**entry, "spectrum": as_file(entry["spectrum"], scratch / f"the spectrum of planet {number}")}

    lists = {key: entries for key in ("planet", "planets") if isinstance(entries := system.get(key), list | tuple)}
    return {**system, **{key: [planet(*it) for it in enumerate(entries, 1)] for key, entries in lists.items()}}


@contextlib.contextmanager
def call(**arguments: Any) -> Iterator[Call]:
    """Messages name a table in memory by its argument, and not by the file that it has gone through."""
    request = {key: value for key, value in arguments.items() if value is not None}
    refuse_forked()
    _check(request)
    settings = dict(request.get("settings", {}))
    _native.take_log()
    with tempfile.TemporaryDirectory(prefix="lifesurvey-") as scratch:
        for key in request.keys() & _TABLES:
            request[key] = as_file(request[key], Path(scratch, key))
        for key in _TABLE_SETTINGS:
            section, leaf = key.split(".")
            if settings.get(key) is not None:
                settings[key] = as_file(settings[key], Path(scratch, key))
            if isinstance(settings.get(section), Mapping) and settings[section].get(leaf) is not None:
                settings[section] = {**settings[section], leaf: as_file(settings[section][leaf], Path(scratch, key))}
        if "system" in request:
            request["system"] = _with_spectra_as_files(request["system"], Path(scratch))
        if "spectra" in request:
            named = request["spectra"].items()
            request["spectra"] = [as_file(table, Path(scratch, str(name))) for name, table in named]
        request["settings"] = _unset(settings)
        request = without_units("", request)
        active = Call(to_json(request))
        try:
            yield active
        except _native.InputError as error:
            raise _native.InputError(str(error).replace(scratch + os.sep, "")) from None
        finally:
            active.show("")
            for is_warning, text in _native.take_log():
                (warn if is_warning else _LOG.info)(text.replace(scratch + os.sep, ""))


def command(name: str, **arguments: Any) -> tuple[str, Any]:
    """Its text and its values."""
    with call(**arguments) as active:
        text, values = _native.command(name, active.request, active)
    return text, json.loads(values)


def system_arguments(system: object) -> dict[str, Any]:
    """A system is a file, or a mapping with what a file would hold."""
    return {"system" if isinstance(system, Mapping) else "system_file": system}
