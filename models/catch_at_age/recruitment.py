"""Recruits in each year, and the older fish of the first year."""

import numpy as np

from models.arrays import Array
from models.catch_at_age.evaluation import Evaluation
from models.catch_at_age.parameters import LOGIT, Default
from schemas.faults import refuse
from schemas.settings.model import STOCKING_AGE, Model
from schemas.settings.parameters import AgeParameter, age_range
from schemas.settings.population import (
    Hatchery,
    MixedRecruits,
    PenalisedRecruits,
    RandomWalkRecruits,
    RickerRecruits,
    StockedFirstYear,
    StockedRecruits,
    WildRecruits,
)

SHARE = Default(0.5, phase=2, bounds=(1e-6, 1 - 1e-6), scale=LOGIT)


def wild_settings(model: Model) -> tuple[str, WildRecruits | None]:
    if isinstance(model.recruitment, MixedRecruits):
        return "recruitment.wild", model.recruitment.wild
    return "recruitment", None if isinstance(model.recruitment, StockedRecruits) else model.recruitment


def _typical_recruits(evaluation: Evaluation) -> float:
    """A start of the right size: the usual stocking, or else a few times the usual harvest."""
    known = evaluation.known
    if "stocked" in known and known["stocked"].any() and evaluation.ages[0] == STOCKING_AGE:
        return float(known["stocked"].mean())
    fish = 0.0
    for name, fleet in evaluation.model.fleets.items():
        weight = known[f"{name}/weight"].mean() if fleet.harvest.measure == "kg" else 1.0
        fish += known[f"{name}/harvest"].mean() / weight
    return 4 * fish


def stocking_survival(evaluation: Evaluation) -> Array:
    """From stocking to the model's first age, by year of recruitment."""
    settings = evaluation.model.recruitment
    if not isinstance(settings, Hatchery) or settings.survival is None:
        return np.ones(1)
    return evaluation.yearly("recruitment.survival", "survival after stocking", settings.survival, SHARE)


def wild_recruits(evaluation: Evaluation) -> Array:
    path, settings = wild_settings(evaluation.model)
    if settings is None:
        return np.zeros(len(evaluation.years))
    typical, years = _typical_recruits(evaluation), evaluation.years

    def take(years: list[int], random: bool) -> Array:
        default = Default(typical, phase=1, random=random)
        return evaluation.constants(f"{path}.recruits", "wild recruits in {}", settings.recruits, default, years)

    if isinstance(settings, PenalisedRecruits) and settings.random_effects:
        # Years with no spawners, or no year before them, have no density, and so are fixed effects.
        first = spawner_lag(evaluation.model, settings) if isinstance(settings, RickerRecruits) else 1
        recruits = np.concatenate([take(years[:first], False), take(years[first:], True)])
    else:
        recruits = take(years, False)
    if isinstance(settings, RandomWalkRecruits):
        evaluation.process(path, "the yearly changes in wild recruits", np.log(recruits[1:] / recruits[:-1]), settings)
    return recruits


def spawner_lag(model: Model, ricker: RickerRecruits) -> int:
    assert model.spawning is not None
    return ricker.lag or max(1, model.ages.first + (model.spawning.hatch == "next_year"))


def penalise_toward_ricker(evaluation: Evaluation, recruits: Array, spawning_biomass: Array) -> None:
    """ln R[y] is normal around ln(alpha S exp(-beta S)), where S is the eggs of year y - lag."""
    model = evaluation.model
    path, ricker = wild_settings(model)
    if not isinstance(ricker, RickerRecruits) or model.spawning is None:
        return
    lag = spawner_lag(model, ricker)
    if lag >= len(evaluation.years):
        what = f"recruits come {lag} years after spawning, so no year has both."
        raise refuse(f'setting "{path}"', what, "Fit more years, or choose another form.")
    eggs = spawning_biomass[:-lag] * model.spawning.eggs_per_kg
    productivity = Default(lambda: float(np.exp(0.5) * recruits.mean() / eggs.mean()), phase=2)
    alpha = evaluation.yearly(f"{path}.alpha", "the Ricker curve's alpha", ricker.alpha, productivity)
    beta = evaluation.yearly(
        f"{path}.beta",
        "the Ricker curve's beta",
        ricker.beta,
        Default(lambda: 0.5 / float(eggs.mean()), phase=2),
    )
    alpha, beta = (np.broadcast_to(value, recruits.shape)[lag:] for value in (alpha, beta))
    residuals = np.log(recruits[lag:] / (alpha * eggs)) + beta * eggs
    evaluation.process(path, "wild recruits around the Ricker curve", residuals, ricker)


def _from_stocking(evaluation: Evaluation, settings: StockedFirstYear) -> Array:
    """N[a] = fish stocked x the survivals up to age a (Sitar 1996, equation 26)."""
    survival = evaluation.at_age(
        "first_year.survival", "survival before the first year", settings.survival, lambda _: SHARE
    )[0]
    stocked = evaluation.data["stocked_earlier"]
    left, fish = np.ones(1), []
    for older in range(len(stocked)):
        left = left * survival[[min(older, len(survival) - 1)]]
        fish.append(stocked[[older]] * left)
    last = len(evaluation.ages) - 2
    return np.concatenate([*fish[:last], np.concatenate(fish[last:]).sum().reshape(1)])


def first_year(evaluation: Evaluation, after_stocking: Array) -> Array:
    """Fish at each age above the first. Earlier stockings share the first year's survival to recruitment."""
    model, older = evaluation.model, evaluation.ages[1:]
    settings = model.first_year
    if isinstance(settings, StockedFirstYear):
        return _from_stocking(evaluation, settings) * after_stocking[:1]
    ranges = settings.at_age or {f"{older[0]}+": AgeParameter()}
    if isinstance(model.recruitment, StockedRecruits):
        never = {age for age, zero in zip(older, evaluation.known["never_stocked"], strict=True) if zero}
        ranges = _without_ages(ranges, never, older[-1])
    typical = _typical_recruits(evaluation)

    def default(age: int) -> Default:
        return Default(typical * np.exp(-0.4 * (age - model.ages.first)), phase=1, bounds=(1e-2, typical * 1e5))

    return evaluation.at_age("first_year.at_age", f"abundance in {model.years.first}", ranges, default)[0]


def _without_ages(ranges: dict[str, AgeParameter], never: set[int], last: int) -> dict[str, AgeParameter]:
    """The ranges with each estimated age that was never stocked fixed at 0."""
    result = {}
    for text, setting in ranges.items():
        if setting.shared or not setting.estimated:
            result[text] = setting
        else:
            result |= {str(age): AgeParameter(fixed=0) if age in never else setting for age in age_range(text, last)}
    return result
