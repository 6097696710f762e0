"""One route's creel survey, from its records to yearly estimates."""

from dataclasses import dataclass

import pandas as pd

from models.creel.effort import HOURS_IN_A_DAY, in_strata, party_hours, stratum_names
from models.creel.expansion import expand
from models.records.naming import named
from models.records.schedules import in_force
from schemas.faults import refuse, spans, suggest
from schemas.settings.records import Creel

INTERVIEW = ["agency", "interview"]
EFFORT = ("effort", "")  # amounts are named by quantity and species


@dataclass(frozen=True)
class Estimates:
    yearly: pd.DataFrame  # year, quantity (`effort`, `kept`, `released`, `deaths`), species, value, variance, filled
    monthly: pd.DataFrame  # year, month, species, kept
    counts_used: set[tuple[int, int]]  # each year, with each whose counts it rests on
    interviews_used: dict[int, int]  # each year, with the one whose interviews it rests on
    warnings: list[str]


def _timed(interviews: pd.DataFrame, warnings: list[str]) -> pd.DataFrame:
    span = interviews.stop_time - interviews.start_time
    hours = interviews.hours.fillna(span.where(span >= 0, span + HOURS_IN_A_DAY))
    if len(overnight := interviews[interviews.hours.isna() & (span < 0)]):
        warnings.append(f"Taken to run past midnight, as they stop before they start: {named(overnight, 'interview')}.")
    if len(untimed := interviews[~(hours > 0)]):
        warnings.append(f"Set aside, with no hours: {named(untimed, 'interview')}.")
    return interviews.assign(hours=hours)[hours > 0].reset_index(drop=True)


def _fishing_hours(interviews: pd.DataFrame, settings: Creel, warnings: list[str]) -> tuple[pd.Series, set[int]]:
    """Each interview's effort, and the years in which a party's size was filled."""
    fished = ~interviews.fishery.isin(settings.not_fishing)
    if settings.effort == "party_hours":
        return interviews.hours * fished, set()
    anglers = interviews.anglers.astype(float).where(fished)
    usual = anglers.groupby(interviews.year).transform("mean")
    unknown = interviews[fished & anglers.isna()]
    if (never := unknown.year[usual[unknown.index].isna()]).size:
        mend = 'Add them, or set `records.creel.effort = "party_hours"`.'
        raise refuse("table creel_interviews", f"no interview gives its anglers in {spans(never)}.", mend)
    if len(unknown):
        warnings.append(f"Filled with the year's mean party, as they give no anglers: {named(unknown, 'interview')}.")
    return (interviews.hours * anglers.fillna(usual)).where(fished, 0.0), set(unknown.year)


def _catches(interviews: pd.DataFrame, catch: pd.DataFrame, species: list[str], settings: Creel) -> pd.DataFrame:
    """Interviews by amounts. A party with no row for a species caught none of it."""
    mortality = in_force(settings.release_mortality, interviews.year, "records.creel.release_mortality")
    amounts: dict[tuple[str, str], pd.Series] = {}
    for name in species:
        own = interviews[INTERVIEW].merge(catch[catch.species == name], "left", INTERVIEW)
        kept, released = (own[column].astype(float).fillna(0.0) for column in ("fish_kept", "fish_released"))
        amounts |= {("kept", name): kept, ("released", name): released, ("deaths", name): kept + mortality * released}
    return pd.DataFrame(amounts, interviews.index)


def _last_surveys(surveyed: list[int], skipped: list[int]) -> dict[int, int]:
    if early := [year for year in skipped if year < min(surveyed)]:
        what = f"there is no survey before {spans(early)} to fill it from."
        raise refuse('setting "records.creel.skipped_years"', what, "Supply the year in the `harvest` table instead.")
    return {year: max(other for other in surveyed if other < year) for year in skipped}


def estimate(
    calendar: pd.DataFrame,
    counts: pd.DataFrame,
    interviews: pd.DataFrame,
    catch: pd.DataFrame,
    species: list[str],
    settings: Creel,
) -> Estimates:
    """Deaths = kept + release mortality x released. A skipped year repeats the last survey, with no variance."""
    warnings: list[str] = []
    if surveyed := set(settings.skipped_years) & set(counts.year):
        what = f"there are counts in {spans(surveyed)}."
        raise refuse('setting "records.creel.skipped_years"', what, "Take the year out, or else its counts.")
    if unknown := set(settings.not_fishing) - set(fisheries := interviews.fishery.dropna().unique()):
        label = min(unknown)
        raise refuse('setting "records.creel.not_fishing"', f'no interview has "{label}".', suggest(label, fisheries))
    calendar = calendar[~calendar.year.isin(settings.skipped_years)]
    calendar = calendar.assign(month=calendar.date.dt.month)
    counts = in_strata(counts, calendar, "creel_counts", "count")
    if counts.empty:
        raise refuse("table creel_counts", "the unit has no counts.", "Add them, or remove `records.creel`.")
    effort = party_hours(calendar, counts, settings)
    interviews = _timed(in_strata(interviews, calendar, "creel_interviews", "interview"), warnings)
    hours, filled = _fishing_hours(interviews, settings, warnings)
    amounts = pd.concat([pd.DataFrame({EFFORT: hours}), _catches(interviews, catch, species, settings)], axis=1)
    amounts.columns = pd.MultiIndex.from_tuples(list(amounts), names=["quantity", "species"])

    yearly, monthly, widened = {}, [], []
    for year, strata in effort.strata.groupby("year"):
        own = interviews.year == year
        found = expand(strata, interviews[own], amounts[own], settings)
        widened += list(found.widened)
        marked = bool(year in filled or strata.filled.any() or len(found.widened))
        yearly[year] = pd.DataFrame({"value": found.by_stratum.sum(), "variance": found.variance, "filled": marked})
        monthly.append(found.by_stratum["kept"].groupby(["year", "month"]).sum().stack().rename("kept").reset_index())
    if widened:
        warnings.append(
            f"Filled with the rates of the month or year, for want of interviews: {stratum_names(widened)}."
        )
    sources = {year: year for year in yearly} | _last_surveys(list(yearly), settings.skipped_years)
    for year in settings.skipped_years:
        yearly[year] = yearly[sources[year]].assign(variance=float("nan"), filled=True)
        warnings.append(f"{year} had no survey, and is filled with the estimates of {sources[year]}.")
    counts_used = {
        *sources.items(),
        *((y, b) for y, source in sources.items() for a, b in effort.borrowed if a == source),
    }
    table = pd.concat(yearly, names=["year"]).sort_index().reset_index()
    return Estimates(table, pd.concat(monthly), counts_used, sources, [*effort.warnings, *warnings])
