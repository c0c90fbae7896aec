"""astropy quantities as plain numbers, in the unit that the name of an argument or a setting ends with."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from ._native import InputError

# The first ending that fits counts. Our year has 365 days.
_UNITS = {
    "mass_sun": "solMass",
    "radius_sun": "solRad",
    "_earth": "earthRad",
    "_yr": "365 d",
    "_k": "K",
    "_hz": "Hz",
} | {f"_{unit}": unit for unit in ("s", "h", "d", "m", "um", "nm", "pc", "au", "deg", "rad", "arcsec")}


def without_units(name: str, value: Any) -> Any:
    """Looks into mappings and lists too."""
    if isinstance(value, Mapping):
        return {key: without_units(str(key), item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [without_units(name, item) for item in value]
    if getattr(value, "unit", None) is None:
        return value
    unit = next((unit for ending, unit in _UNITS.items() if name.endswith(ending)), "")
    try:
        return value.to(unit).value
    except (AttributeError, TypeError, ValueError):
        raise InputError(f"{name} has the unit {value.unit}; expected {unit or 'a pure number'}") from None
