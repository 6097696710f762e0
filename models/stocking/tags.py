"""Movement from coded-wire-tag returns per unit of sampling effort (Caroffino and Lenart 2012, MM-123)."""

import zlib

import numpy as np
import pandas as pd
from scipy import stats

from models.arrays import Array
from models.lamprey.mortality import TAIL, Z
from schemas.faults import refuse, spans
from schemas.settings.stocking import TagMovement

_RECOVERIES = "table tag_recoveries"


def usable_returns(
    settings: TagMovement, species: str, releases: pd.DataFrame, recoveries: pd.DataFrame, sampling: pd.DataFrame
) -> tuple[pd.DataFrame, list[str]]:
    """Recoveries with their lot's place and period and their unit's effort, and warnings on those set aside."""
    found = recoveries[recoveries.fish_recovered > 0]
    if unknown := sorted(set(found.tag[found.unit.isin(settings.units)]) - set(releases.tag)):
        what = f'{len(unknown)} of its tags are not in table tag_releases, such as "{unknown[0]}".'
        raise refuse(_RECOVERIES, what, "Add their lots, or correct the codes.")
    lots = releases[(releases.species == species) & releases.stocked_unit.isin(settings.sources)]
    returns = found.merge(lots[["tag", "stocked_unit", "year"]].rename(columns={"year": "released"}))
    returns = returns.merge(sampling, "left", ["unit", "year"])
    for faulty, what, mend in (
        (returns.year < returns.released, "before it was released", "Correct the year or the code."),
        (~returns.unit.isin(settings.units), "outside the units named", "Add the unit to `movement_from_tags.units`."),
        (returns.sampling_effort.isna(), "with no effort", "Add the effort to table tag_sampling."),
    ):
        if faulty.any():
            first = returns[faulty].iloc[0]
            raise refuse(_RECOVERIES, f'tag "{first.tag}" was found in {first.unit} in {first.year}, {what}.', mend)
    # Counting a year in which a unit was not searched would move its fish to the others.
    searched = sampling[sampling.unit.isin(settings.units)].groupby("year").size()
    whole = returns.year.isin(searched.index[searched == len(settings.units)])
    warnings = []
    if not whole.all():
        warnings.append(
            f"{returns.fish_recovered[~whole].sum():,} returns of {spans(returns.year[~whole])} are set aside, "
            "as not every unit was searched then."
        )
    starts = pd.array([None, *sorted(settings.new_periods)], "Int64")
    period = np.searchsorted(sorted(settings.new_periods), returns.released.to_numpy(int), "right")
    return returns.assign(from_year=starts[period])[whole], warnings


def _bootstrap(returns: pd.DataFrame, here: Array, replicates: int, random: np.random.Generator) -> list[float]:
    """The share's SE and interval, from the wider of two bootstraps.

    Resampling lots allows for lots that differ, but sees no error in a single lot; resampling fish does.
    """
    fish, effort = returns.fish_recovered.to_numpy(int), returns.sampling_effort.to_numpy(float)
    by_row = np.column_stack([here, np.ones(len(fish))]) / effort[:, None]
    by_lot = pd.DataFrame(by_row * fish[:, None]).groupby(returns.tag.to_numpy()).sum().to_numpy()
    kinds = pd.Series(fish).groupby([by_row[:, 0], by_row[:, 1]]).sum()  # fish that count alike are drawn together
    sums = [
        random.multinomial(fish.sum(), kinds / fish.sum(), replicates) @ kinds.index.to_frame().to_numpy(),
        random.multinomial(len(by_lot), np.full(len(by_lot), 1 / len(by_lot)), replicates) @ by_lot,
    ]
    shares = np.array([each[:, 0] / each[:, 1] for each in sums])
    se, limits = shares.std(axis=1, ddof=1), np.quantile(shares, [TAIL, 1 - TAIL], axis=1)
    if (lots := len(by_lot)) > 1:  # a bootstrap of a few lots is too narrow, by about the ratio of Student's t to z
        share, unbiased = by_lot[:, 0].sum() / by_lot[:, 1].sum(), np.sqrt(lots / (lots - 1))
        se[1] *= unbiased
        limits[:, 1] = share + (limits[:, 1] - share) * unbiased * stats.t.isf(TAIL, lots - 1) / Z
    lower, upper = limits.clip(0, 1)
    # No bootstrap can draw a fish that was not found, so an interval at 0 or 1 takes the exact binomial's limit.
    unseen = 1 - TAIL ** (1 / fish.sum())
    return [
        se.max(),
        1 - unseen if here.all() else lower.min(),
        upper.max() if here.any() else unseen,
    ]


def shares_from_tags(
    settings: TagMovement, returns: pd.DataFrame, members: list[str], modelled: list[str]
) -> pd.DataFrame:
    """A unit's share of a place's fish = its sum over years of returns / effort, over that sum for all units.

    A place and period with no returns has blank shares.
    """
    rows = []
    for place in settings.sources:
        for start in (0, *sorted(settings.new_periods)):
            own = returns[(returns.stocked_unit == place) & (returns.from_year.fillna(0) == start)]
            estimates = [np.nan] * 5
            if len(own):
                rate = (own.fish_recovered / own.sampling_effort).to_numpy(float)
                here, away = own.unit.isin(members).to_numpy(), ~own.unit.isin(modelled).to_numpy()
                # A stream for each place and period, so that other returns cannot change this interval.
                random = np.random.default_rng([settings.seed, zlib.crc32(place.encode()), start])
                estimates = [rate[here].sum() / rate.sum(), rate[away].sum() / rate.sum()]
                estimates += _bootstrap(own, here, settings.replicates, random)
            rows.append([place, start or None, *estimates])
    shares = pd.DataFrame(rows, columns=["stocked_unit", "from_year", "arriving", "leaving", "se", "lower", "upper"])
    return shares.astype({"stocked_unit": "string", "from_year": "Int64"})
