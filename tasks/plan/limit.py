"""The steps from a fit to a limit."""

from collections.abc import Iterator

from schemas.settings.walleye import SlidingF
from tasks.plan.adjusted import limit_step
from tasks.plan.derived import with_derived
from tasks.plan.released import released_fit
from tasks.plan.scope import Scope
from tasks.plan.walleye import sliding_f_steps
from tasks.step import Output, Rows, Step


def limit_steps(scope: Scope) -> Iterator[Step]:
    model, rule = scope.model, scope.model.limit
    if rule is None:
        return
    if isinstance(rule, SlidingF):
        yield from sliding_f_steps(scope.workspace, scope.named("fit"), model, rule)
        return
    inputs: dict[str, Output | Rows] = {"history": Output(scope.named("fit"), "history")}
    between = rule.projection.years_between == "reported_harvest"
    if between or rule.effort_limits or rule.set_effort:
        # The fitted years show which agencies and factors the later ones must have too.
        years = list(range(scope.years[0], rule.year_after(scope.years[-1]) if between else scope.years[-1] + 1))
        inputs["harvest"] = scope.rows(
            "harvest", year=years, fleet=[n for f in model.fleets for n in model.harvest_names(f)]
        )
    derived, inputs = with_derived(scope, inputs)
    workspace, unit = scope.workspace, scope.unit.name
    released = {"history": released_fit(workspace, unit, rule.from_release)} if rule.from_release else {}
    # The projection knows nothing of the adjustments, so changing one leaves it cached.
    settings = {"limit": rule.model_copy(update={"adjustments": []}), "model": model.model(), **derived}
    yield scope.step("projection", "projection:projection", settings, inputs | released)
    yield limit_step(workspace, scope.named("projection"), rule, rule.year_after(scope.years[-1]))
