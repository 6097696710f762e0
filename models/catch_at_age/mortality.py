"""Natural, lamprey and fishing mortality by year and age. Starting values here only begin the search."""

import numpy as np

from models.arrays import Array
from models.catch_at_age.evaluation import Evaluation
from models.catch_at_age.parameters import Default
from schemas.settings.population import BorrowedM, ConstantM, MByAge

_RATE = Default(0.2, phase=3, bounds=(1e-4, 10.0))
_YOUNG_RATE = Default(0.7, phase=3, bounds=(1e-4, 10.0))
_MULTIPLIER = Default(1.0, phase=3, bounds=(1e-3, 100.0))
_TYPICAL_F = 0.2


def _natural_by_form(evaluation: Evaluation) -> Array:
    settings = evaluation.model.natural_mortality

    def yearly(name: str, meaning: str, default: Default) -> Array:
        return evaluation.yearly(f"natural_mortality.{name}", meaning, getattr(settings, name), default)[:, None]

    if isinstance(settings, BorrowedM):
        return evaluation.data["borrowed_natural_mortality"]
    if isinstance(settings, ConstantM):
        return yearly("rate", "natural mortality", _RATE)
    if isinstance(settings, MByAge):
        rates = evaluation.at_age("natural_mortality.at_age", "natural mortality", settings.at_age, lambda _: _RATE)
        if settings.multiplier is None:
            return rates
        return rates * yearly("multiplier", "the multiplier of natural mortality", _MULTIPLIER)
    years_older = np.arange(len(evaluation.ages), dtype=float)
    youngest = yearly("at_first_age", f"natural mortality at age {evaluation.ages[0]}", _YOUNG_RATE)
    decay = yearly("decay", "the decay of natural mortality with age", Default(1.0, phase=3, bounds=(1e-3, 20.0)))
    floor = yearly("floor", "the natural mortality of old fish", _RATE)
    return youngest * np.exp(-decay * years_older) + floor * (years_older > 0)


def natural_mortality(evaluation: Evaluation) -> Array:
    rates = evaluation.by_year_and_age(_natural_by_form(evaluation))
    setting = evaluation.model.natural_mortality.first_age_rate
    if setting is None:
        return rates
    meaning = f"natural mortality at age {evaluation.ages[0]}"
    youngest = evaluation.yearly("natural_mortality.first_age_rate", meaning, setting, _YOUNG_RATE)
    return np.concatenate([evaluation.by_year_and_age(youngest[:, None])[:, :1], rates[:, 1:]], axis=1)


def lamprey_mortality(evaluation: Evaluation) -> Array:
    settings = evaluation.model.lamprey
    if settings is None:
        return evaluation.by_year_and_age(np.zeros(1))
    if settings.multiplier is None:
        return evaluation.data["lamprey"]
    meaning = "the multiplier of lamprey mortality"
    return (
        evaluation.data["lamprey"]
        * evaluation.yearly("lamprey.multiplier", meaning, settings.multiplier, _MULTIPLIER)[:, None]
    )


def fishing_intensity(evaluation: Evaluation, name: str) -> Array:
    """F at a selectivity of 1, by year. It is 0, with no parameter, in a year that the fleet did not fish."""
    fleet, path = evaluation.model.fleets[name], f"fleets.{name}"
    fished = [year for year, on in zip(evaluation.years, evaluation.known[f"{name}/fished"], strict=True) if on]
    share = _TYPICAL_F / len(evaluation.model.fleets)
    if fleet.intensity:
        default = Default(share, phase=1, bounds=(1e-8, 20.0))
        free = evaluation.constants(
            f"{path}.intensity", f"{name} fishing intensity in {{}}", fleet.intensity, default, fished
        )
        return evaluation.in_years(free, fished)
    default = Default(share * len(fished) / evaluation.known[f"{name}/effort"].sum(), phase=1)
    catchability = evaluation.yearly(f"{path}.catchability", f"{name} catchability", fleet.catchability, default)
    evaluation.report("catchability", catchability * np.ones(len(evaluation.years)), "per unit of effort", name)
    intensity = catchability * evaluation.data[f"{name}/effort"]
    if fleet.effort_deviations is None:
        return intensity
    deviations = evaluation.deviations(
        f"{path}.effort_deviations", f"{name} F from its effort", fleet.effort_deviations, fished
    )
    return intensity * np.exp(deviations)
