"""What must hold between the units of a workspace."""

from collections.abc import Iterator
from graphlib import CycleError, TopologicalSorter

from schemas.faults import Fault, plain, refuse, spans, suggest
from schemas.settings.lamprey import BorrowedLamprey
from schemas.settings.selectivity import Borrowed, BorrowedSelectivity
from schemas.settings.unit import Assessment, Unit
from schemas.settings.workspace import WorkspaceSettings


def known_codes(settings: WorkspaceSettings, units: dict[str, Unit]) -> dict[str, list[str]]:
    """The units and fleets that rows may name."""
    models = [model for unit in units.values() for model in unit.models.values()]
    fleets = {model.data_name(gear) for model in models for gear in model.gears}
    fleets |= {name for model in models for fleet in model.fleets for name in model.harvest_names(fleet)}
    return {
        "unit": sorted({*settings.other_units, *(name for unit in units.values() for name in unit.members)}),
        "fleet": sorted(fleets | set(settings.other_fleets)),
    }


def _loan_problem(path: str, loan: Borrowed, borrower: Assessment, units: dict[str, Unit]) -> tuple[str, str] | None:
    if loan.unit not in units:
        return f'there is no unit "{loan.unit}".', suggest(loan.unit, units)
    lender = units[loan.unit].models.get(loan.model)
    if lender is None:
        return f'{loan.unit} has no model "{loan.model}".', suggest(loan.model, units[loan.unit].models)
    if isinstance(loan, BorrowedSelectivity) and (gear := loan.fleet or path.split(".")[1]) not in lender.gears:
        return f'{loan.unit} has no fleet or survey "{gear}".', suggest(gear, lender.gears)
    if isinstance(loan, BorrowedLamprey) and lender.lamprey is None:
        return f"{loan.unit} has no lamprey mortality to lend.", "Borrow from another unit."
    if missing := set(borrower.ages.all) - set(lender.ages.all):
        return f"{loan.unit} does not model age {spans(missing)}.", "Give both units the same ages."
    return None


def faults_between(settings: WorkspaceSettings, units: dict[str, Unit]) -> Iterator[Fault]:
    for unit in units.values():
        for model in unit.models.values():
            for path, loan in model.parts(Borrowed):
                if problem := _loan_problem(path, loan, model, units):
                    yield Fault(f'units/{unit.name}.toml, setting "{path}"', *problem)
    for kind, names in known_codes(settings, units).items():
        first_spelling: dict[str, str] = {}
        for name in names:
            if first_spelling.setdefault(plain(name), name) != name:
                what = f'"{first_spelling[plain(name)]}" and "{name}" would be the same {kind} in a file.'
                yield Fault("the settings", what, "Spell them alike, or rename one.")
    species = {unit.base.species for unit in units.values()}
    for name in set(settings.species_defaults) - species:
        where = f'lakestock.toml, setting "species_defaults.{name}"'
        yield Fault(where, "no unit has this species.", suggest(name, species))


def in_borrowing_order(units: dict[str, Unit]) -> list[tuple[str, str]]:
    """Every (unit, model), each after those that it borrows from."""
    lenders = {
        (unit.name, name): sorted({(loan.unit, loan.model) for _, loan in model.parts(Borrowed)})
        for unit in units.values()
        for name, model in unit.models.items()
    }
    try:
        return list(TopologicalSorter(lenders).static_order())
    except CycleError as error:
        circle = " <- ".join(f"{unit} ({model})" for unit, model in reversed(error.args[1]))
        raise refuse("units/", f"models borrow in a circle: {circle}.", "Estimate or fix it in one of them.") from None
