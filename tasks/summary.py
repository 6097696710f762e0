"""Each unit's limit and the state of its fits, in the words that the screen and the report share."""

import re
from dataclasses import dataclass

import pandas as pd

from schemas.measures import shown
from schemas.settings.unit import BASE
from warehouse.published import published, standing_steps
from warehouse.records import StepRecord, UnitRecord
from warehouse.store import Store

_ITEMS = {
    "model_limit": "Model limit",
    "harvest_limit": "Harvest limit",
    "share": "Share kept",
    "hatchery_fish": "Hatchery fish",
    "wild_fish": "Wild fish",
    "cap_on_change": "Cap on change",
    "carry_over": "Carry-over",
}


@dataclass(frozen=True)
class WorksheetLine:
    item: str
    change: str
    amounts: list[str]  # the total, then each party's
    reason: str


@dataclass(frozen=True)
class FitSummary:
    model: str
    status: str
    reason: str


@dataclass(frozen=True)
class CreelHarvest:
    species: str
    year: str
    fish: str
    se: str


@dataclass(frozen=True)
class UnitSummary:
    unit: str
    species: str
    year: str
    model_limit: str
    harvest_limit: str
    basis: str  # why the limit is what it is, or why there is none
    cautions: list[str]
    parties: list[str]
    worksheet: list[WorksheetLine]
    fleets: dict[str, str]
    fits: list[FitSummary]
    creel: list[CreelHarvest]  # of the last year


def amount(value: float, measure: str, weights_in: str, sign: str = "") -> str:
    value, measure = shown(value, measure, weights_in)
    return f"{value:{sign},.0f} {measure}"


def _rounded(amounts: list[float]) -> list[int]:
    """A total and its parts as whole numbers that still add up: the largest remainders are rounded up."""
    total, *parts = (round(value, 6) for value in amounts)
    whole, wholes = int(total + 0.5), [int(part) for part in parts]
    by_remainder = sorted(range(len(parts)), key=lambda at: (round(parts[at] % 1, 6), parts[at]), reverse=True)
    for at in by_remainder[: whole - sum(wholes)]:
        wholes[at] += 1
    return [whole, *wholes]


def _worksheet(rows: pd.DataFrame, weights_in: str) -> list[WorksheetLine]:
    lines = []
    for _, line in rows.groupby("line"):
        total = line.iloc[0]
        change = "" if pd.isna(total.change) else amount(total.change, total.measure, weights_in, "+")
        factor, measure = shown(1.0, total.measure, weights_in)
        amounts = [f"{whole:,} {measure}" for whole in _rounded([value * factor for value in line.amount])]
        reason = "" if pd.isna(total.reason) else total.reason
        lines.append(WorksheetLine(_ITEMS.get(total["item"], total["item"].capitalize()), change, amounts, reason))
    return lines


def _fleets(results: pd.DataFrame, weights_in: str) -> dict[str, str]:
    by_fleet = results[results.fleet.notna()]
    efforts = {
        row.fleet: f", or {row.value:,.5g} {row.measure}" if row.value < 1e5 else f", or {row.value:,.0f} {row.measure}"
        for row in by_fleet[by_fleet.quantity == "effort_limit"].itertuples()
    }
    limits = by_fleet[by_fleet.quantity == "harvest_limit"]
    if len(limits) == 1 and not efforts:  # it would only repeat the total
        return {}
    if limits.empty:
        return {}
    factor, measure = shown(1.0, limits.measure.iloc[0], weights_in)
    _, *wholes = _rounded([factor * value for value in (limits.value.sum(), *limits.value)])
    return {
        fleet: f"{whole:,} {measure}{efforts.get(fleet, '')}" for fleet, whole in zip(limits.fleet, wholes, strict=True)
    }


def _creel(results: pd.DataFrame) -> list[CreelHarvest]:
    kept = results[results.quantity == "creel_harvest"]
    return [
        CreelHarvest(
            row.species, str(row.year), f"{row.value:,.0f}", "unknown" if pd.isna(row.se) else f"{row.se:,.0f}"
        )
        for row in kept[kept.year == kept.year.max()].sort_values("species").itertuples()
    ]


def _creel_in_words(creel: list[CreelHarvest]) -> str:
    kept = "; ".join(f"{row.fish} {row.species} (SE {row.se})" for row in creel)
    return f"Fish kept in {creel[0].year}, by its creel survey: {kept}." if creel else ""


def summarise(
    store: Store,
    unit: str,
    species: str,
    records: list[StepRecord],
    weights_in: str,
    model: str = BASE,
    cautions: tuple[str, ...] = (),
) -> UnitSummary:
    """`records` are the unit's steps, of all its models."""
    own = [record for record in records if record.name.model == model]
    limit_steps = [record for record in own if record.name.step == "limit"]
    rows = published(store, limit_steps, "worksheets")
    worksheet = _worksheet(rows, weights_in)
    fits = [
        FitSummary(row.model, row.status, "" if pd.isna(row.reason) else row.reason)
        for row in published(store, records, "fits").itertuples()
    ]
    creel = _creel(published(store, [record for record in own if record.name.step == "creel"], "results"))
    overridden = [fit.reason for fit in fits if fit.model == model and fit.status == "overridden"]
    if worksheet:
        modelled = rows["item"].iloc[0] == "model_limit"
        limits = worksheet[0].amounts[0] if modelled else "no model", worksheet[-1].amounts[0]
        adjusted = [line.item.lower() for line in worksheet[1:-1] if modelled]
        basis = worksheet[0].reason + (f" Adjustments: {', '.join(adjusted)}." if adjusted else "")
    elif limit_steps:
        limits, basis = ("withheld", "withheld"), limit_steps[0].reason or ""
    else:
        limits, basis = ("none", "none"), "Its settings ask for no limit." if records or not cautions else ""
        basis = f"{basis} {_creel_in_words(creel)}".strip()
    return UnitSummary(
        unit=unit,
        species=species,
        year=str(rows.year.iloc[0]) if worksheet else "",
        model_limit=limits[0],
        harvest_limit=limits[1],
        basis=basis,
        cautions=[*cautions, *overridden],
        parties=list(dict.fromkeys(rows.party.dropna())),
        worksheet=worksheet,
        fleets=_fleets(published(store, limit_steps, "results"), weights_in),
        fits=fits,
        creel=creel,
    )


def summarise_run(
    store: Store, run: str, units: dict[str, UnitRecord], records: list[StepRecord], weights_in: str
) -> list[UnitSummary]:
    summaries = []
    for name, own in standing_steps(store, run, units, records).items():
        origin = units[name].results_from
        behind = f"Out of date: these results are from {origin}." if origin else "It has not been run."
        cautions = () if origin == run else (f"{behind} Run without --unit to bring it up to date.",)
        summaries.append(summarise(store, name, units[name].species, own, weights_in, cautions=cautions))
    return summaries


def as_markdown(run: str, units: list[UnitSummary]) -> str:
    """The limits, for Prefect's UI."""

    def line(*cells: str) -> str:
        plain = (
            re.sub(r"[^\w\s,.()%=-]", lambda found: f"&#{ord(found[0])};", " ".join(cell.split())) for cell in cells
        )
        return f"| {' | '.join(plain)} |\n"

    rows = (line(u.unit, u.year, u.model_limit, u.harvest_limit, " ".join([u.basis, *u.cautions])) for u in units)
    return (
        f"# {run}\n\n"
        + line("Unit", "Year", "Model limit", "Harvest limit", "Basis")
        + line(*["---"] * 5)
        + "".join(rows)
    )
