"""Whether a scheduled run has this year's data, so that last year's limits never pass for this year's."""

from collections.abc import Iterator

from schemas.faults import Fault, LakestockError, Refusal, suggest
from schemas.settings.unit import Unmodelled
from schemas.tables import TABLES
from tasks.walk import Walk
from warehouse.workspace import Workspace

_YEARS = ("year", "survey_year")


def _last_years(walk: Walk) -> dict[str, int]:
    """For each source whose rows have years."""
    last: dict[str, int] = {}
    for name, receipt in walk.receipts.items():
        if name.source and (
            column := next((c for c in _YEARS if c in TABLES[receipt.recipe.table or ""].columns), None)
        ):
            years = walk.store.table(receipt.outputs["rows"])[column].dropna()
            last |= {name.source: max(int(years.max()), last.get(name.source, 0))} if len(years) else {}
    return last


def _late_sources(workspace: Workspace, walk: Walk, this_year: int) -> Iterator[str]:
    schedule, sources, last = workspace.settings.schedule, workspace.settings.sources, _last_years(walk)
    expected = dict.fromkeys(last, schedule.years_behind) if schedule.expected is None else schedule.expected
    if unknown := [name for name in expected if name not in sources]:
        where = 'lakestock.toml, setting "schedule.expected"'
        raise Refusal(Fault(where, f'there is no source "{name}".', suggest(name, sources)) for name in unknown)
    for name, behind in sorted(expected.items()):
        if last.get(name, 0) < this_year - behind:
            has = f"it ends in {last[name]}" if name in last else "it has no years"
            yield f'Source "{name}" ({sources[name].files}) has not delivered {this_year - behind}: {has}.'


def _old_limits(workspace: Workspace, this_year: int) -> Iterator[str]:
    wanted = this_year - workspace.settings.schedule.years_behind + 1
    for name, unit in workspace.units.items():
        base = unit.base
        if not isinstance(base, Unmodelled):
            year, setting = (
                base.limit.year_after(base.years.last) if base.limit else base.years.last + 1,
                "`years.last` or `limit.year`",
            )
        else:
            year, setting = base.limit.year if base.limit else wanted, "`limit.year`"
        if year < wanted:
            yield f"{name} still advises on {year}, and not on {wanted}. Raise its {setting}."


def require_delivered(workspace: Workspace, walk: Walk, this_year: int) -> None:
    """`walk` has read the files."""
    if late := [*_late_sources(workspace, walk, this_year), *_old_limits(workspace, this_year)]:
        raise LakestockError(
            "\n".join([*late, "Nothing was run. The results and the report are still the earlier ones."])
        )
