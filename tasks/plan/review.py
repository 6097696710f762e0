"""The review's steps: two for each unit, and then one that turns all their doubts into findings."""

from collections.abc import Iterator
from typing import Any

from models.limits.expected_recruits import coming_stockings
from models.stocking.year_classes import recruit_stockings
from schemas.data_years import EVERY_EVENT
from schemas.names import BASE
from schemas.settings.lamprey import FromWounds, LengthClassWounds
from schemas.settings.limits import ModelRule
from schemas.settings.parameters import Parameter
from schemas.settings.unit import Assessment, Unit
from tasks.checks.reviewed import FINDINGS_STEP, OF_ADVICE, OF_DATA, Reviewed
from tasks.engine.graph import Graph
from tasks.engine.step import Output, Rows, Step
from tasks.report.sections.recorded import Recorded
from warehouse.store.manifests import Name
from warehouse.workspace.folder import Workspace

_PLACED = {"unit_trips": "commercial_trips", "unit_lifts": "survey_lifts", "unit_fish": "fish"}
_AS_READ = ("lift_catch", "creel_calendar", "creel_counts", "creel_interviews", "creel_catch")
_YEARLY = (
    "harvest", "age_composition", "effective_sample_size", "ageing_error", "survey_catch", "survey_effort",
    "survey_index", "weight_at_age", "harvest_weight_at_age", "length_at_age", "maturity_at_age", "wounding_rates",
    "lamprey_mortality_supplied", "abundance_supplied", "abundance_range_supplied", "mortality_supplied",
    "recruit_index", "january_weight_at_age", "spawning_weight_at_age", "natural_mortality_at_age",
)  # fmt: skip


def _read(own: list[Step]) -> dict[str, list[Rows]]:
    """Diagnostics and summaries of the harvest set no limit."""
    found: dict[str, list[Rows]] = {}
    for step in (step for step in own if not step.advisory and step.name.step != "harvest_summaries"):
        for given in (given for given in step.inputs.values() if isinstance(given, Rows)):
            found.setdefault(given.table, []).append(given)
    return found


def _fleets(read: list[Rows]) -> list[str] | None:
    if all("fleet" in rows.where for rows in read):
        return sorted({str(fleet) for rows in read for fleet in rows.where["fleet"]})
    return None


def _due_stocking(model: Assessment) -> dict[str, int]:
    """The last yearling year that the fit or the projection takes from events."""
    years = recruit_stockings(model)[-1:]
    if isinstance(model.limit, ModelRule) and model.limit.projection.reads_stocking:
        years += coming_stockings(model, model.limit).values()
    span = model.stocking.from_records if model.stocking else None
    return {"stocking": max(counted)} if span and (counted := [*filter(span.holds, years)]) else {}


def _due(model: Assessment, last_harvest: int | None) -> dict[str, Any]:
    """What must have arrived for a model's last year to be complete."""
    fished, lamprey = model.harvest_years[-1], model.lamprey
    due = {"index": model.years.last, "ages": fished} | dict.fromkeys(("harvest", "creel"), last_harvest or fished)
    due |= _due_stocking(model)
    if model.records.growth and not model.records.ages:  # no ages would show that a year's fish are missing
        due["growth"] = fished
    if not isinstance(lamprey, FromWounds) or model.years.last in lamprey.supplied_years:
        return {"due": due}
    spring = model.years.last + lamprey.lag
    if isinstance(lamprey, LengthClassWounds) and not (lamprey.from_records and lamprey.from_records.holds(spring)):
        return {"due": due}
    wounds = {"months": lamprey.months, "fleets": lamprey.fleets, "filled": bool(lamprey.fill_last_year_from)}
    return {"due": due | {"wounds": spring}, "wounds": wounds}


def _closed(model: Assessment, years: range) -> list[int]:
    multipliers = model.limit.multipliers if isinstance(model.limit, ModelRule) else {}

    def stated(fleet: str, year: int) -> bool:
        records = model.records.commercial.get(model.data_name(fleet))
        return multipliers.get(fleet) == 0 or bool(records and year in records.closed_years)

    return [year for year in years if all(stated(fleet, year) for fleet in model.fleets)]


def _reading(workspace: Workspace, unit: Unit, read: dict[str, list[Rows]]) -> dict[str, Any]:
    """The fields of `models.review.completeness.Reading`."""
    tables = {table: _fleets(rows) for table, rows in sorted(read.items())}
    creel = unit.base.records.creel
    if not (model := unit.models.get(BASE)):
        return {"tables": tables}
    rule = model.limit if isinstance(model.limit, ModelRule) else None
    projected = rule and rule.projection.years_between == "reported_harvest"
    harvests = [name for fleet in model.fleets for name in model.harvest_names(fleet)]
    skipped = {f"{name}/ages": gear.ages.skip_years for name, gear in model.observed.items() if gear.ages}
    for name in model.fleets if model.survey_only_last_year else ():
        skipped[f"{name}/ages"] = [*skipped.get(f"{name}/ages", []), model.years.last]
    skipped |= {f"{name}/index": survey.index.skip_years for name, survey in model.surveys.items()}
    last_harvest = rule.year_after(model.years.last) - 1 if rule and projected else None
    if unit.latest:
        skipped |= {f"{name}/harvest": fleet.harvest.skip_years for name, fleet in model.fleets.items()}
    newest = range(model.harvest_years[-1], (last_harvest or model.years.last) + 1)
    return {
        **(_due(model, last_harvest) | {"closed": _closed(model, newest)} if unit.latest else {}),
        "tables": tables,
        "years": [model.years.first, model.years.last],
        "last_harvest": last_harvest,
        "set_year": unit.latest or bool(rule and (rule.year or projected or rule.from_release)),
        "fleets": {name: "creel" if creel and creel.fleet == name else "" for name in harvests},
        "gears": {name: (model.data_name(name), model.path(name)) for name in model.observed},
        "skipped": {name: years for name, years in skipped.items() if years},
        "free_selectivity": [
            model.data_name(name)
            for name, gear in model.gears.items()
            if any(parameter.fixed is None for _, parameter in gear.selectivity.parts(Parameter))
        ],
        "last_ages": {
            model.data_name(name): model.compared_ages(gear.ages)[-1] for name, gear in model.gears.items() if gear.ages
        },
        "lamprey": bool(model.lamprey),
        "left_out": workspace.settings.other_fleets,
    }


def _of_data(workspace: Workspace, unit: Unit, own: list[Step], stocked: bool) -> Iterator[Step]:
    """`stocked` is whether any unit reads the stocking, which may then recruit elsewhere."""
    read, review = _read(own), workspace.settings.review
    loaded, members = {source.table for source in workspace.settings.sources.values()}, [*unit.members]
    steps = {step.name.step: step.name for step in own if step.name.model == BASE}
    inputs: dict[str, Any] = {table: Rows(table, {"unit": [*members]}) for table in _YEARLY}
    inputs |= {table: read[table][0] for table in _AS_READ if table in read}  # whose rows are hashed already
    if "stocking" in read:
        inputs["stocking"] = Rows("stocking", {"stocked_unit": [*members, *workspace.settings.other_units]})
    elif not stocked:
        inputs["stocking"] = Rows("stocking", {"stocked_unit": [*members]})
    if "stocking_events" in read:
        inputs["stocking_events"] = Rows(
            "stocking_events", read["stocking_events"][0].where | {"unit": [*members, None]}
        )
    inputs |= {table: Output(steps[step], "rows", if_done=True) for step, table in _PLACED.items() if step in steps}
    if inputs := {table: given for table, given in inputs.items() if table in loaded}:
        if "fish" in inputs and "wound_sample" in steps:
            inputs["wounds"] = Output(steps["unit_fish"], "wounds", if_done=True)
        if "observations" in steps:
            inputs["arrays"] = Output(steps["observations"], "arrays", if_done=True)
        reading = _reading(workspace, unit, read)
        if "stocking" in reading.get("due", {}) and "stocking_events" in inputs:
            stocking = unit.models[BASE].stocking
            tags = stocking.movement_from_tags if stocking else None
            reading["stocked_in"] = tags.sources if tags else members
            inputs |= {EVERY_EVENT: read["stocking_events"][0], "places": Rows("places", {})}
            if "movement" in loaded and not tags:
                inputs["movement"] = Rows("movement", {})
        settings = {
            "thresholds": review.thresholds(),
            "species": unit.base.species,
            "possible": review.range_of(unit.base.species),
            "reading": reading,
        }
        yield Step(
            Name(step=OF_DATA, unit=unit.name, model=BASE), "tasks.steps.review:data", settings, inputs, advisory=True
        )


def _of_advice(workspace: Workspace, unit: Unit, own: list[Step]) -> Iterator[Step]:
    steps = {step.name.step: step.name for step in own if step.name.model == BASE}
    model, rule, inputs = unit.models.get(BASE), unit.base.limit, dict[str, Any]()
    adjustments = [{"kind": each.kind, "years": each.years} for each in rule.adjustments] if rule else []
    dated = adjustments if any(each["years"] for each in adjustments) else []
    if model:
        inputs |= {
            name: Output(steps["fit"], name, even_if_withheld=True) for name in ("history", "fitted", "parameters")
        }
    if rule and (model or dated):
        outputs = {"limits": "results", "worksheet": "worksheets"}
        inputs |= {name: Output(steps["limit"], output, if_done=bool(model)) for name, output in outputs.items()}
    if inputs:
        settings = {
            "thresholds": workspace.settings.review.thresholds(),
            "names": {name: model.data_name(name) for name in model.observed} if model else {},
            "stated": [*rule.multipliers, *rule.set_effort] if isinstance(rule, ModelRule) else [],
            "dated": dated,
        }
        name = Name(step=OF_ADVICE, unit=unit.name, model=BASE)
        yield Step(name, "tasks.steps.review:advice", settings, inputs, advisory=True)


def review_steps(workspace: Workspace, steps: list[Step]) -> Iterator[Step]:
    """`steps` are all those that lead to a result."""
    by_unit: dict[str | None, list[Step]] = {}
    for step in steps:
        by_unit.setdefault(step.name.unit, []).append(step)
    stocked = "stocking" in _read(steps)
    for name, unit in workspace.units.items():
        own = by_unit.get(name, [])
        yield from (*_of_data(workspace, unit, own, stocked), *_of_advice(workspace, unit, own))


def findings_step(workspace: Workspace, graph: Graph, results: Recorded, whole: bool) -> Step:
    reviewed = Reviewed(workspace=workspace, graph=graph, results=results, whole=whole)
    return Step(FINDINGS_STEP, "tasks.checks.findings:findings", {"reviewed": reviewed}, {}, advisory=True, local=True)
