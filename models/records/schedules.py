"""Settings that change over the years."""

from collections.abc import Iterable

import numpy as np

from models.arrays import Array
from schemas.faults import refuse, spans


def in_force(schedule: dict[int, float] | None, years: Iterable[int], setting: str) -> Array:
    """Each year's value: that of the latest year in the schedule that is not after it. With no schedule, 1."""
    wanted = np.array(list(years), dtype=int)
    if schedule is None:
        return np.ones(len(wanted))
    starts = sorted(schedule)
    if (early := wanted[wanted < starts[0]]).size:
        raise refuse(f'setting "{setting}"', f"it has no value for {spans(early)}.", f"Add one for {early.min()}.")
    return np.array([schedule[start] for start in starts])[np.searchsorted(starts, wanted, side="right") - 1]
