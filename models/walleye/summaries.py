"""Harvest by area, fleet and agency, and against quota (Walleye Task Group 2011, tables 1-7)."""

from collections.abc import Iterator

import pandas as pd

from schemas.faults import refuse, spans

QUOTA_AREA, OUTSIDE, ALL_AREAS = "quota area", "outside quota area", "all areas"
_KEY = ["area", "fleet", "agency"]


def _in_every_total(rows: pd.DataFrame, outside: list[str]) -> pd.DataFrame:
    """Each row once for every total that it counts in. A blank fleet or agency stands for all."""
    areas = [rows.unit, rows.unit.isin(outside).map({True: OUTSIDE, False: QUOTA_AREA})]
    placed = pd.concat(rows.assign(area=area) for area in [*areas, *[ALL_AREAS] * bool(outside)])
    by_agency = pd.concat([placed.dropna(subset="agency"), placed.assign(agency=None)])
    return pd.concat([by_agency, by_agency.assign(fleet=None)], ignore_index=True)


def _catches(harvest: pd.DataFrame) -> Iterator[pd.DataFrame]:
    def summed(rows: pd.DataFrame, column: str) -> pd.Series:
        return rows.groupby([*_KEY, "year"], dropna=False)[column].sum(min_count=1)

    rows = harvest.assign(no_fish=harvest.fish.isna(), no_effort=harvest.effort.isna() & (harvest.fish != 0))
    yield pd.DataFrame({"value": summed(rows, "fish"), "partial": summed(rows, "no_fish") > 0}).assign(
        quantity="harvest", measure="fish"
    )
    for _, own in rows.groupby("fleet"):  # the efforts of unlike fleets cannot be added
        measure = next(iter(own.effort_measure.dropna()), "units of effort")
        both = own.assign(fish=own.fish.where(own.effort > 0), effort=own.effort.where(own.fish.notna()))
        gaps = summed(own, "no_effort") > 0
        yield pd.DataFrame({"value": summed(own, "effort"), "partial": gaps}).assign(quantity="effort", measure=measure)
        gaps |= summed(own, "no_fish") > 0
        yield pd.DataFrame({"value": summed(both, "fish") / summed(both, "effort"), "partial": gaps}).assign(
            quantity="catch_rate", measure=f"fish / {measure}"
        )


def _ages(at_age: pd.DataFrame) -> Iterator[pd.DataFrame]:
    """The oldest age counts as itself though it is a plus group, so a mean age is a lower bound."""
    sample = [*_KEY, "year"]
    fish = at_age.groupby([*sample, "age"], dropna=False, as_index=False).fish.sum()
    shares = fish.assign(value=fish.fish / fish.groupby(sample, dropna=False).fish.transform("sum"))
    yield shares.drop(columns="fish").assign(quantity="age_share", measure="proportion", partial=False)
    weighted = shares.assign(value=shares.value * shares.age.astype(float))
    means = weighted.groupby(sample, dropna=False, as_index=False).value.sum(min_count=1)
    yield means.assign(quantity="mean_age", measure="years", partial=False)


def require_counted_once(rows: pd.DataFrame, table: str, by: list[str], unit: str, outside: list[str]) -> None:
    """Among rows that agree in `by`, the whole unit's would be added to those of its parts."""
    for key, own in rows.groupby(by):
        if unit in set(own.unit) and set(own.unit) - {unit, *outside}:
            which = " in ".join([f'"{key[0]}"', *map(str, key[1:])])
            what = f"{which} has rows both for {unit} and for units pooled into it, which would count twice."
            raise refuse(f"table {table}", what, "Keep one or the other.")


def _require_comparable(harvest: pd.DataFrame, unit: str, outside: list[str]) -> None:
    if harvest.empty:
        raise refuse("table harvest", f"it has no rows for {unit} in these years.", "Check `pools` and `summaries`.")
    if absent := set(outside) - set(harvest.unit):
        what = f'table harvest has no rows for "{min(absent)}".'
        raise refuse('setting "summaries.outside_quota"', what, "Check its spelling, or remove it.")
    for fleet, rows in harvest.groupby("fleet"):
        if len(measures := sorted(set(rows.effort_measure.dropna().str.lower()))) > 1:
            what = f'the effort of "{fleet}" is in {" and in ".join(measures)}, which cannot be added.'
            raise refuse("table harvest", what, "Convert it to one measure.")
        if (idle := (rows.effort == 0) & (rows.fish > 0)).any():
            what = f'"{fleet}" has a harvest but an effort of 0 in {spans(rows.year[idle])}.'
            raise refuse("table harvest", what, "Correct the effort, or leave it blank if it is unknown.")


def summarise(harvest: pd.DataFrame, at_age: pd.DataFrame, unit: str, outside: list[str]) -> pd.DataFrame:
    """Yearly rows, then each series' mean over the years in which it is whole."""
    harvest = harvest.assign(fish=harvest.harvest_fish.fillna(harvest.yield_kg / harvest.mean_weight_kg))
    _require_comparable(harvest, unit, outside)
    require_counted_once(harvest, "harvest", ["fleet"], unit, outside)
    require_counted_once(at_age, "harvest_at_age", ["fleet", "year"], unit, outside)
    parts = [part.reset_index() for part in _catches(_in_every_total(harvest, outside))]
    parts += [] if at_age.empty else _ages(_in_every_total(at_age, outside))
    yearly = pd.concat(parts, ignore_index=True).dropna(subset="value").astype({"partial": bool})
    whole = yearly[~yearly.partial & (yearly.quantity != "age_share")]
    means = whole.groupby(["quantity", *_KEY, "measure"], dropna=False, as_index=False).agg(
        value=("value", "mean"), years_averaged=("value", "size")
    )
    return pd.concat([yearly, means.assign(partial=False)], ignore_index=True)


def against_quota(summaries: pd.DataFrame, quotas: pd.DataFrame) -> pd.DataFrame:
    """Quota and harvest in the quota area, by agency and in all. A harvest that is not whole is left blank."""
    rows = summaries[(summaries.quantity == "harvest") & (summaries.area == QUOTA_AREA) & summaries.fleet.isna()]
    if unknown := set(quotas.agency) - set(rows.agency.dropna()):
        what = f'agency "{min(unknown)}" has a quota, but no harvest in the quota area.'
        raise refuse("table quotas", what, "Spell it as the harvest table does, or add its harvest there.")
    rows = rows[rows.year.notna() & ~rows.partial]
    # A year that lacks one agency's quota has no total.
    whole = quotas[quotas.groupby("year").agency.transform("nunique") == quotas.agency.nunique()]
    allowed = pd.concat([quotas, whole.assign(agency=None)]).astype({"agency": "string"})
    allowed = allowed.groupby(["agency", "year"], dropna=False, as_index=False).agg(quota=("fish", "sum"))
    taken = rows[["agency", "year", "value"]].astype({"agency": "string", "year": "Int64"})
    return allowed.merge(taken.rename(columns={"value": "harvest"}), how="left")
