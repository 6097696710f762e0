"""The steps of a study of mixing stocks."""

from typing import Any

import pandas as pd

from models.mixing import study
from models.mixing.fitted_units import FittedUnit, with_units
from schemas.settings.mixing import Mixing
from schemas.settings.model import Model
from schemas.study_results import STUDY_ESTIMATES, STUDY_RESULTS
from tasks.engine.step import Outcome
from tasks.steps.memory import require_room

_BYTES_A_FISH = 16  # a replicate draws all its aged fish at the start


def _filled_in(mixing: Mixing, models: dict[str, Model], fitted: dict[str, Any]) -> tuple[Mixing, list[str]]:
    fits = {
        unit: FittedUnit(model, fitted[f"history/{unit}"], fitted[f"results/{unit}"]) for unit, model in models.items()
    }
    return with_units(mixing, fits) if fits else (mixing, [])


def prepare(mixing: Mixing, models: dict[str, Model], **fitted: Any) -> Outcome:
    """Reference points. Whatever the replicates would refuse is refused here, before any is begun."""
    mixing, notes = _filled_in(mixing, models, fitted)
    fish, areas = mixing.errors.fish_aged, len(mixing.all_areas)
    what = f"{fish:,} fish in each of {areas:,} areas and {mixing.years:,} years"
    require_room("errors.fish_aged", what, _BYTES_A_FISH * fish * areas * mixing.years, "Lower it, or `years`.")
    notes += study.cautions(mixing)
    notes += [
        f"The fit of {unit} is flagged, and is used only because its settings accept it: {reason}"
        for unit in models
        for reason in fitted[f"overridden/{unit}"].reason
    ]
    described = {"rule": study.describe(mixing), "perfect": mixing.perfect, "settings": mixing.written()}
    estimates = STUDY_ESTIMATES.conform(study.reference_points(mixing))
    return Outcome({STUDY_ESTIMATES.name: estimates, "described": described}, warnings=notes)


def replicates(
    mixing: Mixing, models: dict[str, Model], seed: int, first: int, last: int, prepared: pd.DataFrame, **fitted: Any
) -> Outcome:
    """`prepared` is declared so that this waits for `prepare`, and is skipped if that refuses."""
    rows = study.replicates(_filled_in(mixing, models, fitted)[0], seed, range(first, last + 1))
    return Outcome({"replicates": STUDY_RESULTS.conform(rows)})
