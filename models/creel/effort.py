"""Party hours in each stratum of a creel survey, from its counts."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from models.records.naming import named
from schemas.faults import refuse, spans
from schemas.settings.records import Creel

STRATUM = ["year", "month", "day_type"]
HOURS_IN_A_DAY = 24


@dataclass(frozen=True)
class Effort:
    strata: pd.DataFrame  # by stratum: `hours`, their `variance`, and whether any were `filled`
    borrowed: set[tuple[int, int]]  # each year, with another whose counts it was filled from
    warnings: list[str]


def stratum_names(strata: pd.Index) -> str:
    names = [f"{year}-{month:02d} {day_type.lower()}" for year, month, day_type in strata]
    return ", ".join(names[:6]) + (f" and {len(names) - 6} more" if len(names) > 6 else "")


def in_strata(records: pd.DataFrame, calendar: pd.DataFrame, table: str, noun: str) -> pd.DataFrame:
    if len(outside := records[~records.date.isin(calendar.date)]):
        what = f"the calendar lacks the day of {named(outside, noun)}."
        raise refuse(f"table {table}", what, "Add the days to `creel_calendar`, or correct the dates.")
    return records.drop(columns="year").merge(calendar[["date", "fishing_day_hours", *STRATUM]], on="date")


def daily_hours(counts: pd.DataFrame) -> pd.DataFrame:
    """Days by sites: the mean count x the length of the fishing day.

    On a bus route a site's counts are weighted by their waits. Instantaneous counts have no wait, and weigh the same.
    """
    counts = counts.assign(site=counts.site.fillna(""), wait=(counts.stop_time - counts.start_time) % HOURS_IN_A_DAY)
    visit = [counts[column] for column in (*STRATUM, "date", "site")]
    timed = counts.wait.notna().groupby(visit).transform("all") & (counts.wait.groupby(visit).transform("sum") > 0)
    weight = counts.wait.where(timed, 1.0)
    hours = (counts.parties * counts.fishing_day_hours * weight).groupby(visit).sum() / weight.groupby(visit).sum()
    return hours.unstack("site")


def _variance_of_the_mean_day(daily: pd.DataFrame) -> pd.Series:
    """s^2 / n of the days' totals, in a form that also holds where sites were counted on different days.

    There is no finite-population correction, as a day's count is itself a sample of that day.
    """
    by_stratum = daily.groupby(STRATUM)
    days = by_stratum.transform("count")
    errors = (daily - by_stratum.transform("mean")) / np.sqrt((days * (days - 1)).where(days > 1))
    variance = (errors.sum(axis=1) ** 2).groupby(STRATUM).sum()
    # A site counted once shows no variance. It takes the relative variance of a day at the sites that do.
    means, counted = by_stratum.mean(), by_stratum.count()
    once = (means.where(counted == 1) ** 2).sum(axis=1)
    squares = (means.where(counted > 1) ** 2).sum(axis=1).groupby("year").transform("sum")
    relative = by_stratum.var().sum(axis=1).groupby("year").transform("sum") / squares
    return variance + (once * relative).where(once > 0, 0.0)


def _missing_sites(means: pd.DataFrame, settings: Creel, effort: Effort) -> pd.Series:
    """The hours of uncounted sites: the counted sites' x (its hours / theirs, in the strata where all were counted)."""
    added = pd.Series(0.0, means.index)
    for site in means.columns[means.isna().any()]:
        gaps = means[means[site].isna()]
        what = f"site {site or '(blank)'} has no count in {stratum_names(gaps.index)}"
        if settings.missing_site == "refuse":
            raise refuse(
                "table creel_counts", f"{what}.", "Add them, or choose a rule in `records.creel.missing_site`."
            )
        if settings.missing_site == "unfished":
            effort.warnings.append(f"Taken as unfished: {what}.")
            continue
        for _, alike in gaps.groupby(gaps.notna().apply(tuple, axis=1)):
            others = alike.columns[alike.iloc[0].notna()]
            reference = means[[site, *others]].dropna()
            if not reference[others].to_numpy().sum() > 0:
                mend = 'If it is another site renamed, use one name; if it was closed, set `missing_site = "unfished"`.'
                raise refuse("table creel_counts", f"{what}, and was never counted along with the others.", mend)
            added[alike.index] += alike[others].sum(axis=1) * reference[site].sum() / reference[others].sum().sum()
            effort.borrowed.update((a, b) for a in alike.index.unique("year") for b in reference.index.unique("year"))
        effort.warnings.append(f"Filled by its ratio to the other sites: {what}.")
    return added


def _missing_strata(mean_day: pd.DataFrame, gaps: pd.Index, settings: Creel, effort: Effort) -> pd.DataFrame:
    """The mean day of the same month and day type in other years, with the variance between those years."""
    what = f"there is no count in {stratum_names(gaps)}"
    usual = mean_day.hours.groupby(STRATUM[1:]).agg(hours="mean", variance="var").reindex(gaps.droplevel("year"))
    if settings.missing_stratum == "refuse" or usual.hours.isna().any():
        rule = "" if usual.hours.isna().any() else ' or set `records.creel.missing_stratum = "other_years"`,'
        mend = f"Add the counts,{rule} or take days when no one fished out of the calendar."
        raise refuse("table creel_counts", f"{what}.", mend)
    effort.borrowed.update((a, b[0]) for a, *kind in gaps for b in mean_day.index if list(b[1:]) == kind)
    effort.warnings.append(f"Filled from the same month and day type of other years: {what}.")
    return usual.set_axis(gaps).assign(filled=True)


def party_hours(calendar: pd.DataFrame, counts: pd.DataFrame, settings: Creel) -> Effort:
    """Hours in a stratum = its days x the sum over sites of their mean hours on the days counted."""
    effort = Effort(pd.DataFrame(), set(), [])
    if uncounted := set(calendar.year) - set(counts.year):
        mend = "Add them, or list the year in `records.creel.skipped_years`."
        raise refuse("table creel_counts", f"there are no counts in {spans(uncounted)}.", mend)
    if len(overnight := counts[counts.stop_time < counts.start_time]):
        effort.warnings.append(
            f"Taken to run past midnight, as they stop before they start: {named(overnight, 'count')}."
        )
    daily = daily_hours(counts)
    means = daily.groupby(STRATUM).mean()
    counted, added = means.sum(axis=1), _missing_sites(means, settings, effort)
    mean_day = pd.DataFrame(
        {
            "hours": counted + added,
            "variance": _variance_of_the_mean_day(daily) * (1 + added / counted).fillna(1.0) ** 2,
            "filled": means.isna().any(axis=1) & (settings.missing_site == "ratio"),
        }
    )
    days = calendar.groupby(STRATUM).size()
    if len(gaps := days.index.difference(mean_day.index)):
        mean_day = pd.concat([mean_day, _missing_strata(mean_day, gaps, settings, effort)]).sort_index()
    strata = mean_day.assign(hours=mean_day.hours * days, variance=mean_day.variance * days**2)
    return Effort(strata, effort.borrowed, effort.warnings)
