"""The lengths of the fish of each age."""

from statistics import NormalDist

import numpy as np
import pandas as pd

from models.arrays import Array
from models.lamprey.mortality import nearest_ages
from models.lamprey.sample import with_length_class
from models.records.samples import length_bin
from schemas.faults import refuse, spans

_NODES = 1000  # equally likely lengths; Gaussian quadrature does badly where survival changes in steps


def aged_lengths(fish: pd.DataFrame, ages: list[int], bin_mm: float) -> tuple[pd.DataFrame, list[str]]:
    """Fish by age and length, pooled over years, with notes on what was filled.

    Agencies age a quota from each length bin, so each aged fish stands for measured / aged fish of its bin.
    An age with no fish is `filled`: it takes the nearest age's lengths, or a length of 0 if it is below them all.
    """
    measured = fish[fish.length_mm.notna()]
    bins = length_bin(measured.length_mm, bin_mm)
    aged = measured.fish.where(measured.age.notna(), 0.0).groupby(bins).transform("sum")
    raised = measured.assign(fish=measured.fish * measured.fish.groupby(bins).transform("sum") / aged)
    raised = raised[raised.age >= ages[0]]
    if raised.empty:
        raise refuse("table fish", f"no fish caught in season has a length and an age in {spans(ages)}.", "Add some.")
    raised = raised.assign(from_age=raised.age.clip(upper=ages[-1]).astype(int))
    lengths = raised.groupby(["from_age", "length_mm"]).fish.sum().reset_index()
    known = set(lengths.from_age)
    young, others = [age for age in ages if age < min(known)], [age for age in ages if age >= min(known)]
    lengths = pd.DataFrame({"age": others, "from_age": nearest_ages(others, known)}).merge(lengths)
    unseen = pd.DataFrame({"age": np.array(young, int), "length_mm": 0.0, "fish": 1.0})
    lengths = pd.concat([unseen, lengths.drop(columns="from_age")], ignore_index=True)
    notes = []
    if young:
        notes.append(f"Age {spans(young)} is filled: no fish so young was aged, so it is taken as too small to attack.")
    if borrowed := set(others) - known:
        notes.append(f"Age {spans(borrowed)} is filled: it has no aged fish, so it takes the nearest age's lengths.")
    if unaged := measured.fish[aged == 0].sum():
        notes.append(f"{unaged:,.0f} fish are in length bins with no aged fish, and are left out of lengths at age.")
    return lengths.assign(filled=~lengths.age.isin(known)), notes


def age_length_key(lengths: pd.DataFrame, classes: list[int]) -> pd.DataFrame:
    """Those lengths as rows of `age_length_counts`, with a class from 0 for the fish too short for any."""
    key = with_length_class(lengths, classes).groupby(["age", "filled", "length_class"]).fish.sum().reset_index()
    key = key.rename(columns={"length_class": "min_length_mm"})
    return key.assign(max_length_mm=np.where(key.min_length_mm == 0, classes[0] - 1, np.nan))


def normal_lengths(means: Array, ages: list[int], cv: float) -> pd.DataFrame:
    """The same table for lengths that are normal about each age's mean."""
    nodes = np.array([NormalDist().inv_cdf((node + 0.5) / _NODES) for node in range(_NODES)])
    return pd.DataFrame(
        {
            "age": np.repeat(ages, _NODES),
            "length_mm": np.outer(means, 1 + cv * nodes).clip(min=0).ravel(),
            "fish": 1.0,
            "filled": False,
        }
    )
