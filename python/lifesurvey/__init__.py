"""A Monte Carlo survey for the LIFE nulling interferometer that extracts every system.

>>> import lifesurvey
>>> run = lifesurvey.run(universes=20, preset="realistic")
>>> run.planets.filter("habitable", "recovered").collect()

Every function takes `preset`, `config`, `settings` and `seed`, which are applied in that order, as the command's
`--preset`, `--config`, `--set` and `--seed` are. Results equal the command's, to the bit.
"""

from ._calls import SurveyWarning
from ._commands import (
    budget,
    exposure,
    follow_up,
    infer,
    library,
    mission,
    observe,
    open,
    population,
    predict,
    run,
    sweep,
)
from ._counts import extract, simulate
from ._native import InputError, __version__
from ._results import Mission, Run, Study, Sweep

__all__ = [
    "InputError",
    "Mission",
    "Run",
    "Study",
    "Sweep",
    "SurveyWarning",
    "__version__",
    "budget",
    "exposure",
    "extract",
    "follow_up",
    "infer",
    "library",
    "mission",
    "observe",
    "open",
    "population",
    "predict",
    "run",
    "simulate",
    "sweep",
]
