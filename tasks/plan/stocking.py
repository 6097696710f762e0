"""The steps that give a model its stocked recruits."""

from collections.abc import Iterator

from models.stocking.year_classes import stockings_needed
from schemas.settings.population import Hatchery
from tasks.plan.scope import Scope
from tasks.step import Rows, Step


def stocking_steps(scope: Scope) -> Iterator[Step]:
    if not isinstance(recruitment := scope.model.recruitment, Hatchery):
        return
    settings = {
        "units": scope.unit.members,
        "years_needed": stockings_needed(scope.model),
        "stocking_began": recruitment.stocking_began,
    }
    inputs = {"stocking": Rows("stocking", {"stocked_unit": list(scope.unit.members)})}
    if any(source.table == "movement" for source in scope.workspace.settings.sources.values()):
        inputs = {
            "stocking": Rows("stocking", {}),
            "movement": Rows("movement", {"recruited_unit": list(scope.unit.members)}),
        }
    yield scope.step("movement", "stocking:move", settings, inputs)
