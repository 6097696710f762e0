"""Settings of the population: recruits, the first year, natural mortality and spawning."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from schemas.settings.base import Age, Count, Fraction, Positive, Settings, Year
from schemas.settings.parameters import (
    AboveZero,
    AtAge,
    Constant,
    ConstantProportion,
    Parameter,
    Process,
    Proportion,
    estimated,
)
from schemas.settings.selectivity import Borrowed


class WildRecruits(Settings):
    recruits: Constant = Field(default_factory=estimated, description="Start, bounds and phase for each year.")


class FreeRecruits(WildRecruits):
    """A free parameter for each year."""

    form: Literal["free"]


class PenalisedRecruits(WildRecruits, Process):
    @model_validator(mode="after")
    def _random_recruits_are_free(self) -> Self:
        if self.random_effects and (idle := self.recruits.given("fixed", "lower", "upper", "prior")):
            raise ValueError(f"recruits that are random effects follow their own density. Remove `recruits.{idle[0]}`.")
        return self


class RandomWalkRecruits(PenalisedRecruits):
    """Each year's recruits are penalised toward the year before's."""

    form: Literal["random_walk"]


class RickerRecruits(PenalisedRecruits):
    """Each year's recruits are penalised toward alpha S exp(-beta S), where S is their parents' eggs."""

    form: Literal["ricker"]
    alpha: AboveZero = Field(default_factory=estimated, description="Recruits per egg in a sparse stock.")
    beta: Parameter = Field(default_factory=estimated, description="Density dependence, per egg.")
    lag: Count | None = Field(
        None,
        description="Years from spawning to recruitment. Default: the first age, plus 1 for fall spawners.",
    )


Wild = Annotated[FreeRecruits | RandomWalkRecruits | RickerRecruits, Field(discriminator="form")]


class Hatchery(Settings):
    stocking_began: Year | None = Field(None, description="Nothing was stocked before this year.")
    survival: Proportion | None = Field(
        None, description="From stocking to the model's first age. Default 1; needed if that age is above 1."
    )


class StockedRecruits(Hatchery):
    """Known from stocking, after movement."""

    form: Literal["stocked"]


class MixedRecruits(Hatchery):
    """Stocked plus wild fish, told apart by the share of unclipped fish in a fleet or survey."""

    form: Literal["stocked_and_wild"]
    wild: Wild = Field(description="How wild recruits are modelled.")
    clipped_share: Annotated[float, Field(gt=0, le=1)] = Field(
        1.0, description="Share of stocked fish whose clip is seen."
    )
    first_year_wild_share: ConstantProportion = Field(
        description="Wild share of the fish older than recruits in the first year."
    )


Recruitment = Annotated[
    StockedRecruits | FreeRecruits | RandomWalkRecruits | RickerRecruits | MixedRecruits,
    Field(discriminator="form"),
]


class FreeFirstYear(Settings):
    """Fixed or free at each age above the first. A year class that was never stocked is 0."""

    form: Literal["free"]
    at_age: AtAge | None = Field(None, description="Fish at each age. Default: all estimated.")


class StockedFirstYear(Settings):
    """What is left of earlier stockings."""

    form: Literal["stocking"]
    survival: AtAge = Field(description="Yearly survival from each age to the next, before the first year.")


FirstYear = Annotated[FreeFirstYear | StockedFirstYear, Field(discriminator="form")]


class NaturalMortalityForm(Settings):
    first_age_rate: Parameter | None = Field(
        None, description="Replaces M at the first age, such as for yearly deviations after stocking."
    )


class ConstantM(NaturalMortalityForm):
    """The same at every age."""

    form: Literal["constant"]
    rate: AboveZero = Field(description="Instantaneous rate per year.")


class MByAge(NaturalMortalityForm):
    """A rate at each age, times a multiplier."""

    form: Literal["by_age"]
    at_age: AtAge = Field(description="Instantaneous rates per year.")
    multiplier: AboveZero | None = Field(None, description="Scales every age. Default 1.")


class DecayingM(NaturalMortalityForm):
    """`at_first_age` at the first age; above it, at_first_age exp(-decay x years older) + floor."""

    form: Literal["decaying"]
    at_first_age: Parameter = Field(description="Instantaneous rate per year.")
    decay: Parameter = Field(description="How fast it falls with age.")
    floor: AboveZero = Field(description="The rate for old fish.")


class BorrowedM(NaturalMortalityForm, Borrowed):
    """Taken as known from another unit's fit."""

    form: Literal["borrowed"]


class PaulyM(NaturalMortalityForm):
    """The same at every age, from growth and temperature (Pauly 1980)."""

    form: Literal["pauly"]
    temperature_c: Annotated[float, Field(gt=0, le=35)] = Field(description="Mean temperature where the fish live.")
    linf_mm: Annotated[float, Field(ge=100, le=3000)] | None = Field(
        None, description="Asymptotic length. Default: from `records.growth`, all years together."
    )
    k: Positive | None = Field(None, description="The von Bertalanffy K, per year. Give it with `linf_mm`.")
    prior_sd: Positive | None = Field(
        None, description="Estimate M under a lognormal prior with this SD around Pauly's value. Default: fix it there."
    )
    coefficients: tuple[float, float, float, float] = Field(
        (-0.0066, -0.279, 0.6543, 0.4634),
        description="log10 M = the first + the others x log10 of Linf in cm, of K and of temperature (Pauly 1980).",
    )

    @model_validator(mode="after")
    def _whole_curve(self) -> Self:
        if (self.linf_mm is None) != (self.k is None):
            raise ValueError("`linf_mm` and `k` go together. Give both, or neither to take them from the fish.")
        return self


NaturalMortality = Annotated[ConstantM | MByAge | DecayingM | BorrowedM | PaulyM, Field(discriminator="form")]


class Spawning(Settings):
    """How spawning biomass and eggs are counted."""

    time_of_year: Fraction = Field(description="When fish spawn: 0 is 1 January and 1 is the year's end.")
    mature_from_age: Age | None = Field(
        None, description="All fish from this age are mature. Default: the `maturity_at_age` table."
    )
    female_share: Annotated[float, Field(gt=0, le=1)] = Field(
        1.0, description="Share of fish counted in spawning biomass; 1 counts both sexes."
    )
    eggs_per_kg: Positive = Field(1.0, description="Eggs per kg of spawning biomass, for a Ricker curve.")
    hatch: Literal["next_year", "same_year"] = Field(
        "next_year", description="Whether eggs hatch in the next calendar year (fall spawners)."
    )


class Weights(Settings):
    """How the `weight_at_age` table is read."""

    measured_at: Fraction | None = Field(
        None,
        description="When in the year fish were weighed. If given, they are grown back to 1 January and on to "
        "spawning along their cohort; if not, the weights hold all year.",
    )


class Acceptance(Settings):
    """What a fit must pass before a limit is set from it."""

    largest_gradient: Positive = Field(1e-4, description="The largest gradient must be under this.")
    smallest_eigenvalue: Positive = Field(1e-3, description="The Hessian's eigenvalues must be above this.")
    final_cv: Positive = Field(
        0.5, description="The most for the CV of the last year's spawning biomass (or else fished abundance)."
    )
    accept_because: str | None = Field(
        None, description="Use the fit even if it is flagged. The reason is shown with the limit."
    )

    @model_validator(mode="after")
    def _reason_says_something(self) -> Self:
        if self.accept_because == "":
            raise ValueError("`accept_because` is empty. Give the reason, or remove it.")
        return self
