"""Between effort and fishing mortality, which are taken to be proportional."""

import numpy as np

from models.arrays import Array
from schemas.faults import refuse, spans


def _ratio(amount: Array, effort: Array, years: list[int], fleet: str) -> float:
    """The mean of the yearly ratios, over the years in which the fleet fished."""
    unknown = np.isnan(amount) | (np.isnan(effort) & (amount != 0)) | ((effort == 0) & (amount > 0))
    if unknown.any():
        what = (
            f'fleet "{fleet}" lacks effort, or harvest in the limit\'s measure, in {spans(np.array(years)[unknown])}.'
        )
        raise refuse("table harvest", what, "Add it, or remove the fleet's effort settings from `limit`.")
    fished = effort > 0
    if not amount[fished].any():
        what = f'fleet "{fleet}" caught nothing in {spans(years)}, so effort cannot be matched to harvest.'
        raise refuse("table harvest", what, "Average more years, or remove the fleet's effort settings from `limit`.")
    return float(np.mean(amount[fished] / effort[fished]))


def catch_rate(harvest: Array, effort: Array, years: list[int], fleet: str) -> float:
    return _ratio(harvest, effort, years, fleet)


def catchability(fishing: Array, effort: Array, years: list[int], fleet: str) -> float:
    """Mean of peak F / effort. `fishing` is years by ages."""
    return _ratio(fishing.max(axis=1), effort, years, fleet)
