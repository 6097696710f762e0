"""The steps of one of a unit's models, from its inputs to its limit."""

from collections.abc import Iterator
from typing import Any

from models.observations.biology import uses_lengths
from models.stocking.year_classes import earlier_stockings, recruit_stockings, stockings_needed
from schemas.settings.fleets import AgeData
from schemas.settings.lamprey import BorrowedLamprey, LengthClassWounds
from schemas.settings.population import BorrowedM, Hatchery
from schemas.settings.selectivity import Borrowed, BorrowedSelectivity
from schemas.settings.unit import BASE, Assessment, Unit
from tasks.step import Output, Rows, Step
from warehouse.records import Name, Where
from warehouse.workspace import Workspace


class ModelPlan:
    def __init__(self, workspace: Workspace, unit: Unit, name: str) -> None:
        self.workspace, self.unit, self.name = workspace, unit, name
        self.model: Assessment = unit.models[name]
        self.years, self.ages = self.model.years.all, self.model.ages.all

    def step(self, step: str, function: str, settings: dict[str, Any], inputs: dict[str, Any]) -> Step:
        return Step(self.named(step), f"tasks.steps.{function}", settings, inputs)

    def named(self, step: str) -> Name:
        return Name(step=step, unit=self.unit.name, model=self.name)

    def rows(self, table: str, **where: Any) -> Rows:
        return Rows(table, {"unit": list(self.unit.members), **where})

    def lent(self, loan: Borrowed, step: str, **where: Any) -> Output:
        return Output(Name(step=step, unit=loan.unit, model=loan.model), "results", {"age": list(self.ages), **where})

    def lamprey(self) -> Iterator[Step]:
        lamprey = self.model.lamprey
        settings = {"lamprey": lamprey, "years": self.model.years, "ages": self.model.ages}
        if isinstance(lamprey, LengthClassWounds):
            wounds = self.rows("wounding_rates", survey_year=[year + 1 for year in self.years])
            yield self.step(
                "lamprey",
                "lamprey:from_wounds",
                settings,
                {"wounds": wounds, "key": self.rows("age_length_counts")},
            )
        elif isinstance(lamprey, BorrowedLamprey):
            lender = self.workspace.units[lamprey.unit].models[lamprey.model].lamprey
            step = "fit" if lender and lender.multiplier else "lamprey"
            rates = self.lent(lamprey, step, quantity=["lamprey_mortality"], year=self.years)
            yield self.step("lamprey", "lamprey:borrowed", settings, {"rates": rates})
        elif lamprey:
            rates_given = self.rows(
                "lamprey_mortality_supplied", unit=[self.unit.name], year=[*self.years, None], age=self.ages
            )
            yield self.step("lamprey", "lamprey:supplied", settings, {"rates": rates_given})

    def stocking(self) -> Iterator[Step]:
        if not isinstance(recruitment := self.model.recruitment, Hatchery):
            return
        settings = {
            "units": self.unit.members,
            "years_needed": stockings_needed(self.model),
            "stocking_began": recruitment.stocking_began,
        }
        inputs = {"stocking": Rows("stocking", {"stocked_unit": list(self.unit.members)})}
        if any(source.table == "movement" for source in self.workspace.settings.sources.values()):
            inputs = {
                "stocking": Rows("stocking", {}),
                "movement": Rows("movement", {"recruited_unit": list(self.unit.members)}),
            }
        yield self.step("movement", "stocking:move", settings, inputs)

    def observations(self) -> Step:
        model = self.model
        fleets: dict[str, list[str]] = {
            "harvest": [name for fleet in model.fleets for name in model.harvest_names(fleet)]
        }
        for name, gear in model.gears.items():
            index = model.surveys[name].index.table if name in model.surveys else None
            for table, used in {
                "survey_catch": index == "survey_catch",
                "survey_effort": index == "survey_catch",
                "survey_index": index == "survey_index",
                "age_composition": gear.ages and index != "survey_catch",
                "effective_sample_size": gear.ages and gear.ages.sample_size == "effective",
                "fin_clips": gear.unclipped,
            }.items():
                if used:
                    fleets.setdefault(table, []).append(model.data_name(name))
        inputs = {table: self.rows(table, fleet=names, year=self.years) for table, names in fleets.items()}
        grid: Where = {"year": [*self.years, None], "age": list(self.ages)}
        below = [] if model.weights.measured_at is None else [self.ages[0] - 1]
        inputs["weight_at_age"] = self.rows("weight_at_age", year=grid["year"], age=[*below, *self.ages])
        inputs["harvest_weight_at_age"] = self.rows(
            "harvest_weight_at_age", fleet=list(map(model.data_name, model.fleets)), **grid
        )
        if model.spawning and model.spawning.mature_from_age is None:
            inputs["maturity_at_age"] = self.rows("maturity_at_age", **grid)
        if uses_lengths(model):
            inputs["length_at_age"] = self.rows("length_at_age", **grid)
        if any(data.ageing_error for _, data in model.parts(AgeData)):
            inputs["ageing_error"] = self.rows("ageing_error", unit=[self.unit.name])
        return self.step(
            "observations",
            "observations:observations",
            {"unit": self.unit.name, "model": model.model()},
            inputs,
        )

    def fit(self) -> Step:
        model = self.model
        inputs = {"observations": Output(self.named("observations"), "arrays")}
        if model.lamprey:
            inputs["lamprey"] = Output(self.named("lamprey"), "rates")
        if isinstance(model.recruitment, Hatchery):
            years: Where = {"year": [*sorted(earlier_stockings(model)), *recruit_stockings(model)]}
            inputs["stocked"] = Output(self.named("movement"), "recruits", years)
        if isinstance(model.natural_mortality, BorrowedM):
            inputs["borrowed_natural_mortality"] = self.lent(
                model.natural_mortality, "fit", quantity=["natural_mortality"]
            )
        for name, gear in model.gears.items():
            if isinstance(loan := gear.selectivity, BorrowedSelectivity):
                inputs[f"{name}/borrowed_selectivity"] = self.lent(
                    loan, "fit", quantity=["selectivity"], fleet=[loan.fleet or name]
                )
        return self.step("fit", "fit:fit", {"model": model.model()}, inputs)

    def limit(self) -> Iterator[Step]:
        model, rule = self.model, self.model.limit
        if rule is None:
            return
        inputs: dict[str, Output | Rows] = {"history": Output(self.named("fit"), "history")}
        years: list[int] = []
        if rule.effort_limits or rule.set_effort:
            years += self.years[
                -max([rule.projection.fishing_years, *(each.years for each in rule.effort_limits.values())]) :
            ]
        if rule.projection.years_between == "reported_harvest":
            years += range(self.years[-1] + 1, rule.year_after(self.years[-1]))
        if years:
            inputs["harvest"] = self.rows(
                "harvest", year=years, fleet=[n for f in model.fleets for n in model.harvest_names(f)]
            )
        # The projection knows nothing of the adjustments, so changing one leaves it cached.
        settings = {"limit": rule.model_copy(update={"adjustments": []}), "model": model.model()}
        yield self.step("projection", "projection:projection", settings, inputs)
        yield self.step(
            "limit",
            "limit:from_model",
            {"limit": rule},
            {"advice": Output(self.named("projection"), "advice")},
        )

    def figures(self) -> Iterator[Step]:
        if self.name == BASE:
            inputs = {
                table: Output(self.named("fit"), table, even_if_withheld=True)
                for table in ("results", "fitted", "history")
            }
            settings = {"unit": self.unit.name, "weights_in": self.workspace.settings.show_weights_in}
            yield Step(self.named("figures"), "tasks.report.figures:figures", settings, dict(inputs))

    def steps(self) -> list[Step]:
        return [
            *self.lamprey(),
            *self.stocking(),
            self.observations(),
            self.fit(),
            *self.limit(),
            *self.figures(),
        ]
