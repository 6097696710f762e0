"""Proportions at age in a catch, from its sampled fish."""

from dataclasses import dataclass

import pandas as pd

from models.ageing.key import age_length_key, with_nearest_bins
from models.records.naming import named
from models.records.samples import length_bin, stands_for, weighted_mean
from schemas.faults import refuse, spans
from schemas.settings.records import AgeComposition

# A stratum is told by these columns, beside the year.
_COLUMNS = {"lift": ["agency", "lift"]}


@dataclass(frozen=True)
class Composition:
    rows: pd.DataFrame  # year, age, proportion, fish_aged, filled
    pooled_years: list[int]  # those whose key was filled from all years
    notes: list[str]
    warnings: list[str]


def _stratum(rows: pd.DataFrame, strata: list[str]) -> pd.Series:
    """One label for each stratum; blank for a row that does not say which it is in."""
    if "month" not in rows and "date" in rows:
        rows = rows.assign(month=rows.date.dt.month)
    label = rows.year.astype("string")
    for column in (column for name in strata for column in _COLUMNS.get(name, [name])):
        values = (rows.month.astype("Int64") + 2) // 3 if column == "quarter" else rows[column]
        values = values.astype("Int64") if column == "month" else values
        label = label + "\n" + (values.fillna("") if column == "agency" else values.astype("string"))
    return label


def _raised_to_harvest(
    fish: pd.DataFrame, harvest: pd.DataFrame, strata: list[str], bin_mm: float, path: str, notes: list[str]
) -> tuple[pd.Series, set[int]]:
    """The harvested fish that each sampled one stands for, and the years with harvest in strata that had no sample.

    `harvest` has either `caught`, in fish, or `landed_kg`, which the stratum's own mean weight turns into fish.
    """
    stratum, of_harvest = _stratum(fish, strata), _stratum(harvest, strata)
    amount = harvest.caught if "caught" in harvest else harvest.landed_kg
    caught = stratum.map(amount.groupby(of_harvest).sum()).astype(float).fillna(0.0)
    guessed: set[int] = set()
    if "caught" not in harvest:
        weights = stands_for(fish.assign(fleet=stratum), fish.weight_kg.notna(), bin_mm)
        own, usual = (by.map(weighted_mean(fish.weight_kg, weights, [by])).astype(float) for by in (stratum, fish.year))
        if guessed := set(fish.year[own.isna() & (caught > 0)]):
            notes.append(f"Some strata of {spans(guessed)} have no weighed fish, and take the year's mean weight.")
        caught = caught / own.fillna(usual).fillna(1.0)  # with none weighed, any one weight gives the same shares
    raised = (fish.share * caught / fish.share.groupby(stratum).transform("sum")).fillna(0.0)
    if lost := set(fish.year) - set(fish.year[raised > 0]):
        what = f"no fish sampled in {spans(lost)} is from a stratum with a known harvest."
        raise refuse(f'setting "{path}.strata"', what, f"Give the fish their {strata[0]}, or remove `strata`.")
    if len(strays := fish[raised == 0]):
        notes.append(f"Used only in the key, as their stratum has no harvest: {named(strays, 'fish', 'fish')}.")
    unsampled = harvest.year.isin(fish.year) & ~of_harvest.isin(stratum.dropna()) & (amount > 0)
    if unsampled.any():
        share = (amount[unsampled].groupby(harvest.year).sum() / amount.groupby(harvest.year).sum()).max()
        years = spans(harvest.year[unsampled])
        notes.append(f"Strata with no sample, up to {share:.1%} of a year's harvest, take the others' ages in {years}.")
    return raised, guessed | set(harvest.year[unsampled])


def age_composition(
    fish: pd.DataFrame, harvest: pd.DataFrame | None, settings: AgeComposition, bin_mm: float, path: str
) -> Composition:
    """Proportion at age = sum over bins of P(age | bin) x the bin's share of the catch.

    Rows stop at the oldest age read. Zeros beyond it would hide a plus group, such as `9+`, from the model's checks.
    """
    notes, warnings, filled, pooled_years = [], [], set[int](), []
    if not settings.key:
        fish = fish[fish.age.notna()].assign(bin=0.0)
    else:
        if len(unmeasured := fish[fish.length_mm.isna()]):
            warnings.append(f"Set aside, with no length: {named(unmeasured, 'fish', 'fish')}.")
        fish = fish.assign(bin=length_bin(fish.length_mm, bin_mm)).dropna(subset="bin")
    aged = fish[fish.age.notna()]
    if aged.empty:
        what = f"none of its fish has an age{' and a length' if settings.key else ''}."
        raise refuse(f'setting "{path}"', what, "Add them, or remove it; for ages with no lengths, set `key = false`.")
    if unaged := set(fish.year) - set(aged.year):
        notes.append(f"There are no ages in {spans(unaged)}, when fish were measured but none was aged.")
    fish = fish[fish.year.isin(aged.year)]
    raised = fish.share
    if harvest is not None:
        raised, filled = _raised_to_harvest(fish, harvest, list(settings.strata), bin_mm, path, notes)

    ages = pd.Index(range(int(aged.age.min()), int(aged.age.max()) + 1), name="age")
    pooled, lengths = age_length_key(aged), raised.groupby([fish.year, fish.bin]).sum()
    years, gaps = [], {}
    for year, own in aged.groupby("year"):
        key, shares = age_length_key(own), lengths[year][lengths[year] > 0] / lengths[year].sum()
        if len(empty := shares.index.difference(key.index)):
            if settings.empty_bins == "refuse":
                what = f"no fish of {year} was aged in the bin from {empty[0] * bin_mm:g} mm."
                raise refuse("table fish", what, f"Age one, or choose a rule in `{path}.empty_bins`.")
            gaps[year] = shares[empty].sum()
            if settings.empty_bins == "other_years" and len(found := empty.intersection(pooled.index)):
                key = pd.concat([key, pooled.loc[found]]).fillna(0.0)
                pooled_years.append(year)
        at_age = (shares @ with_nearest_bins(key, shares.index)).reindex(ages, fill_value=0.0).clip(upper=1.0)
        years.append(
            at_age.rename("proportion").reset_index().assign(year=year, fish_aged=max(1, round(own.share.sum())))
        )
    if gaps:
        rule = "the nearest bin" if settings.empty_bins == "nearest_bin" else "other years, or else the nearest bin"
        share = f"up to {max(gaps.values()):.1%} of a year's catch"
        notes.append(f"Length bins with no aged fish, {share}, are filled from {rule} in {spans(gaps)}.")
    rows = pd.concat(years, ignore_index=True)
    return Composition(rows.assign(filled=rows.year.isin({*filled, *gaps})), pooled_years, notes, warnings)
