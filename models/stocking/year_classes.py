"""Which years' stockings a model needs, and what they mean for its recruits and its first year."""

import numpy as np
import pandas as pd

from models.arrays import Arrays
from schemas.settings.model import STOCKING_AGE, Model
from schemas.settings.population import Hatchery, StockedFirstYear


def _began(model: Model) -> int | None:
    return model.recruitment.stocking_began if isinstance(model.recruitment, Hatchery) else None


def recruit_stockings(model: Model) -> list[int]:
    """The year in which each model year's recruits were stocked."""
    return [year - (model.ages.first - STOCKING_AGE) for year in model.years.all]


def earlier_stockings(model: Model) -> list[int]:
    """The same for each older age in the first year, on through the plus group to the start of stocking."""
    newest = recruit_stockings(model)[0] - 1
    oldest = newest + 2 - len(model.ages.all)
    began = _began(model)
    return list(range(newest, min(oldest, oldest if began is None else began) - 1, -1))


def stockings_needed(model: Model) -> list[int]:
    earlier = earlier_stockings(model) if isinstance(model.first_year, StockedFirstYear) else []
    return sorted(year for year in (*earlier, *recruit_stockings(model)) if year >= (_began(model) or 0))


def stocked_arrays(model: Model, moved: pd.DataFrame) -> Arrays:
    fish = dict(zip(moved.year, moved.fish, strict=True))
    began = _began(model)

    def stocked_in(years: list[int]) -> np.ndarray:
        return np.array([0.0 if began and year < began else fish.get(year, np.nan) for year in years])

    earlier = stocked_in(earlier_stockings(model))
    older_ages = len(model.ages.all) - 1
    never = earlier[:older_ages] == 0
    never[-1] = began is not None and (earlier[older_ages - 1 :] == 0).all()  # the plus group holds many
    return {
        "stocked": stocked_in(recruit_stockings(model)),
        "stocked_earlier": np.nan_to_num(earlier),
        "never_stocked": never.astype(float),
    }
