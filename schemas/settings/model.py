"""Settings of one catch-at-age model, and the checks that span its parts."""

from typing import Any, Self

from pydantic import Field, field_validator, model_validator

from schemas.faults import spans
from schemas.settings.base import Age, Ages, Settings, Years
from schemas.settings.fleets import AgeData, Fleet, Harvest, Index, Survey
from schemas.settings.lamprey import Lamprey, require_model_years
from schemas.settings.parameters import Parameter, Process, Spread, require_each_age
from schemas.settings.population import (
    Acceptance,
    FirstYear,
    FreeFirstYear,
    Hatchery,
    MByAge,
    MixedRecruits,
    NaturalMortality,
    Recruitment,
    RickerRecruits,
    Spawning,
    StockedFirstYear,
    Weights,
)
from schemas.settings.selectivity import SelectivityByAge
from schemas.settings.stocking import Stocking

STOCKING_AGE = 1  # the stocking table counts yearlings


class Sigma(Parameter):
    """The SD that `sd_ratio` and `lambda` refer to. `"concentrated"` solves for it in closed form."""

    concentrated: bool = Field(False, description="Use the concentrated likelihood.")

    @classmethod
    def expand(cls, given: Any) -> Any:
        return {"concentrated": True} if given == "concentrated" else super().expand(given)

    @model_validator(mode="after")
    def _alone(self) -> Self:
        if self.varies or self.fixed == 0 or (self.concentrated and len(self.model_fields_set) > 1):
            raise ValueError('it is one number above 0. Give a value, a start, or "concentrated" alone.')
        return self


class Model(Settings):
    """A statistical catch-at-age model."""

    years: Years = Field(description="The years fitted.")
    ages: Ages = Field(description="The ages modelled.")
    recruitment: Recruitment = Field(description="Fish entering at the first age.")
    stocking: Stocking | None = Field(None, description="Default: the `stocking` and `movement` tables.")
    first_year: FirstYear = Field(
        default_factory=lambda: FreeFirstYear(form="free"), description="Older fish in the first year."
    )
    natural_mortality: NaturalMortality = Field(description="M, without lamprey.")
    lamprey: Lamprey | None = Field(None, description="Sea lamprey mortality. Default: none.")
    fleets: dict[str, Fleet] = Field(min_length=1, description="The fisheries, by name.")
    surveys: dict[str, Survey] = Field({}, description="The surveys, by name.")
    spawning: Spawning | None = Field(None, description="Needed for spawning biomass.")
    weights: Weights = Field(default_factory=lambda: Weights(), description="How weights are read.")
    sigma: Sigma | None = Field(None, description="Default: estimated, if any SD refers to it.")
    acceptance: Acceptance = Field(default_factory=lambda: Acceptance(), description="The acceptance rule.")
    totals_from_age: list[Age] = Field([], description="For each age N, report `abundance_age_N_plus`.")

    @field_validator("fleets", "surveys")
    @classmethod
    def _in_order_of_name(cls, gears: dict[str, Any]) -> dict[str, Any]:
        return dict(sorted(gears.items()))  # so that the order in the file cannot change a result

    @property
    def gears(self) -> dict[str, Fleet | Survey]:
        return {**self.fleets, **self.surveys}

    def path(self, gear: str) -> str:
        return f"{'fleets' if gear in self.fleets else 'surveys'}.{gear}"

    def data_name(self, gear: str) -> str:
        return self.gears[gear].name_in_data or gear

    def harvest_names(self, fleet: str) -> list[str]:
        return [self.data_name(fleet), *self.fleets[fleet].harvest.also]

    def compared_ages(self, data: AgeData) -> list[int]:
        first = self.ages.first if data.first is None else data.first
        return list(range(first, (self.ages.last if data.last is None else data.last) + 1))

    @property
    def uses_sigma(self) -> bool:
        return any(spread.ratio for _, spread in self.parts(Spread))

    @property
    def random_effects(self) -> list[str]:
        """The settings whose yearly values are integrated out."""
        return [path for path, process in self.parts(Process) if process.random_effects]

    @model_validator(mode="after")
    def _gears_are_distinct(self) -> Self:
        if both := set(self.fleets) & set(self.surveys):
            raise ValueError(f'"{min(both)}" is both a fleet and a survey. Rename one.')
        names = [name for fleet in self.fleets for name in self.harvest_names(fleet)]
        if twice := {name for name in names if names.count(name) > 1}:
            raise ValueError(f'the harvest of "{min(twice)}" would be counted twice. Give it to one fleet.')
        return self

    @model_validator(mode="after")
    def _ages_are_the_models(self) -> Self:
        ages = self.ages.all
        for path, form in self.parts(SelectivityByAge):
            require_each_age(f"{path}.at_age", form.at_age, ages)
            if not any(value.fixed for value in form.at_age.values()):
                raise ValueError(f"nothing sets the scale of `{path}`. Fix one age at 1.")
        if isinstance(self.natural_mortality, MByAge):
            require_each_age("natural_mortality.at_age", self.natural_mortality.at_age, ages)
        if isinstance(self.first_year, StockedFirstYear):
            require_each_age("first_year.survival", self.first_year.survival, ages)
        elif self.first_year.at_age is not None:
            require_each_age("first_year.at_age", self.first_year.at_age, ages[1:])
        named = {f"{path}.from_age": [index.from_age] for path, index in self.parts(Index)}
        named |= {path: [data.first, data.last] for path, data in self.parts(AgeData)}
        named |= {"totals_from_age": [*self.totals_from_age]}
        named |= {"spawning.mature_from_age": [self.spawning.mature_from_age if self.spawning else None]}
        for path, values in named.items():
            if outside := [age for age in values if age is not None and age not in ages]:
                raise ValueError(f"`{path}` names age {spans(outside)}. Choose from ages {spans(ages)}.")
        for name, survey in self.surveys.items():
            at_age = survey.ages and survey.ages.likelihood == "lognormal" and self.compared_ages(survey.ages)
            if at_age and at_age[0] < (survey.index.from_age or 0):
                raise ValueError(f"`surveys.{name}.ages` has younger fish than its index. Raise its `first`.")
        for path, data in self.parts(AgeData):
            if len(self.compared_ages(data)) < 2:
                raise ValueError(f"`{path}` compares fewer than two ages. Widen `first` and `last`.")
        return self

    @model_validator(mode="after")
    def _years_are_the_models(self) -> Self:
        years = self.years.all
        for path, part in self.parts(Settings):
            if isinstance(part, Parameter) and (outside := set(part.blocks) - set(years[1:])):
                raise ValueError(f"`{path}.blocks` names {spans(outside)}. Choose from {spans(years[1:])}.")
            if isinstance(part, Harvest | Index | AgeData) and (outside := set(part.skip_years) - set(years)):
                raise ValueError(f"`{path}.skip_years` names {spans(outside)}. Choose from {spans(years)}.")
            if isinstance(part, Parameter) and part.varies and path.startswith("first_year"):
                raise ValueError(f"`{path}` belongs to one year, so it cannot vary. Remove `varies`.")
        if self.lamprey:
            require_model_years(self.lamprey, years)
        return self

    @model_validator(mode="after")
    def _recruitment_has_what_it_needs(self) -> Self:
        recruitment = self.recruitment
        if isinstance(recruitment, Hatchery):
            if self.ages.first < STOCKING_AGE:
                raise ValueError("stocking is counted in yearlings. Set `ages.first` to 1 or more.")
            if self.ages.first > STOCKING_AGE and recruitment.survival is None:
                raise ValueError(f"add `recruitment.survival`, from stocking to age {self.ages.first}.")
            records = self.stocking.from_records if self.stocking else None
            if records and (records.first or 0) > self.years.last - (self.ages.first - STOCKING_AGE):
                raise ValueError("`stocking.from_records` begins after the last recruits were stocked. Remove it.")
        elif self.stocking:
            raise ValueError("`stocking` has no effect, as no recruits are stocked. Remove it.")
        if isinstance(self.first_year, StockedFirstYear):
            if not isinstance(recruitment, Hatchery) or recruitment.stocking_began is None:
                raise ValueError("a first year from stocking needs `recruitment.stocking_began`. Add it.")
            if any((value.fixed or 0) > 1 for value in self.first_year.survival.values()):
                raise ValueError("`first_year.survival` is above 1. Give proportions.")
        clips = [name for name, gear in self.gears.items() if gear.unclipped]
        if isinstance(recruitment, MixedRecruits) and not clips:
            raise ValueError("nothing tells wild fish from stocked. Add `unclipped = {}` to a fleet or survey.")
        if clips and not isinstance(recruitment, MixedRecruits):
            raise ValueError(f'`{self.path(clips[0])}.unclipped` needs `recruitment.form = "stocked_and_wild"`.')
        ricker = any(self.parts(RickerRecruits))
        if ricker and not self.spawning:
            raise ValueError("a Ricker curve needs spawners. Add a `[spawning]` table.")
        if not ricker and self.spawning and (idle := self.spawning.given("eggs_per_kg", "hatch")):
            raise ValueError(f"`spawning.{idle[0]}` has no effect without a Ricker curve. Remove it.")
        return self

    @model_validator(mode="after")
    def _sigma_is_used(self) -> Self:
        if self.sigma and not self.uses_sigma:
            raise ValueError("`sigma` has no effect, as no SD is an `sd_ratio` or a `lambda`. Remove it.")
        if self.sigma and self.sigma.concentrated and self.random_effects:
            raise ValueError(
                f'`sigma` has no closed form when `{self.random_effects[0]}` has random effects. Make it "estimated".'
            )
        return self
