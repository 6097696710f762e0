"""The steps that give a model its lamprey mortality."""

from collections.abc import Iterator

from schemas.settings.lamprey import BorrowedLamprey, LengthClassWounds
from tasks.plan.scope import Scope
from tasks.step import Step


def lamprey_steps(scope: Scope) -> Iterator[Step]:
    lamprey = scope.model.lamprey
    settings = {"lamprey": lamprey, "years": scope.model.years, "ages": scope.model.ages}
    if isinstance(lamprey, LengthClassWounds):
        wounds = scope.rows("wounding_rates", survey_year=[year + 1 for year in scope.years])
        yield scope.step(
            "lamprey",
            "lamprey:from_wounds",
            settings,
            {"wounds": wounds, "key": scope.rows("age_length_counts")},
        )
    elif isinstance(lamprey, BorrowedLamprey):
        lender = scope.workspace.units[lamprey.unit].models[lamprey.model].lamprey
        step = "fit" if lender and lender.multiplier else "lamprey"
        rates = scope.lent(lamprey, step, quantity=["lamprey_mortality"], year=scope.years)
        yield scope.step("lamprey", "lamprey:borrowed", settings, {"rates": rates})
    elif lamprey:
        rates_given = scope.rows(
            "lamprey_mortality_supplied", unit=[scope.unit.name], year=[*scope.years, None], age=scope.ages
        )
        yield scope.step("lamprey", "lamprey:supplied", settings, {"rates": rates_given})
