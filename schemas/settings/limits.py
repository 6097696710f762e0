"""Settings of a harvest limit: the projection, the rule and the allocation."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from schemas.faults import suggest
from schemas.measures import CONVERSIONS
from schemas.settings.adjustments import Adjustment, Guideline
from schemas.settings.base import Age, Count, Fraction, NotNegative, OpenFraction, Settings, Text, Year

ALWAYS = 1800
USUAL = 1, 3, 3  # years ahead, years of lamprey and years of recruits (Sitar 1996)


def from_the_start(given: Any) -> Any:
    return given if isinstance(given, dict) else {ALWAYS: given}


# One number, or the value in force from each year on.
Targets = Annotated[dict[Year, OpenFraction], BeforeValidator(from_the_start)]
Efforts = Annotated[dict[Year, NotNegative | Literal["none"]], BeforeValidator(from_the_start)]


class Party(Settings):
    """A party to the allocation."""

    share: Fraction = Field(description="Its share of the limit.")
    fleets: list[Text] = Field(
        [],
        description="Its fleets, whose F is solved to give that share. Default: split the total afterwards.",
    )


class Projection(Settings):
    """How the stock is taken to the limit's year. Means count back from the model's last year."""

    years_ahead: Count | None = Field(None, description="From the last year fitted. Default 1; whitefish 2.")
    fishing_years: Count = Field(3, description="Years averaged for F.")
    natural_years: Count = Field(3, description="Years averaged for M.")
    lamprey_years: Count | None = Field(None, description="Years averaged for lamprey. Default 3; whitefish 1.")
    recruit_years: Count | None = Field(None, description="Years averaged for recruits. Default 3; whitefish 10.")
    biology_years: Count = Field(3, description="Years averaged for weight and maturity.")
    expected_recruits: NotNegative | None = Field(None, description="Recruits a year, in place of their mean.")
    years_between: Literal["recent_rates", "reported_harvest"] = Field(
        "recent_rates", description="F in the years between: the mean, or what gives the `harvest` table's."
    )

    @model_validator(mode="after")
    def _every_setting_acts(self) -> Self:
        if len(self.given("recruit_years", "expected_recruits")) > 1:
            raise ValueError("`recruit_years` has no effect beside `expected_recruits`. Keep one.")
        return self


class EffortLimit(Settings):
    """Turns a fleet's limit into effort."""

    method: Literal["catch_rate", "catchability"] = Field(
        "catch_rate", description="Its limit / mean catch rate, or multiplier x mean peak F / mean q."
    )
    years: Count = Field(3, description="Years averaged.")


class LimitBase(Settings):
    measure: Literal["fish", "kg", "lb"] = Field(
        description="What the limit and every amount here are in. Weights are stored in kg."
    )
    parties: dict[str, Party] = Field({}, description="The allocation, by party.")
    adjustments: list[Adjustment] = Field([], description="Applied in order to the model's limit.")

    @property
    def stored_measure(self) -> str:
        return "fish" if self.measure == "fish" else "kg"

    @property
    def to_stored(self) -> float:
        return CONVERSIONS["kg"].get(self.measure, 1.0)

    @field_validator("parties")
    @classmethod
    def _shares_are_whole(cls, parties: dict[str, Party]) -> dict[str, Party]:
        total = sum(party.share for party in parties.values())
        if parties and abs(total - 1) > 1e-9:
            raise ValueError(f"the shares add up to {total:g}. Make them add up to 1.")
        return dict(sorted(parties.items()))

    @model_validator(mode="after")
    def _adjustments_name_parties(self) -> Self:
        for adjustment in self.adjustments:
            for name in adjustment.parties_named():
                if name not in self.parties:
                    raise ValueError(f'"{name}" is not in `limit.parties`. {suggest(name, self.parties)}')
        return self


class ModelRule(LimitBase):
    year: Year | None = Field(
        None, description="The year of the limit, for rotation years. Default: `years_ahead` after the last."
    )
    projection: Projection = Field(default_factory=lambda: Projection(), description="The projection.")
    target_mortality: Targets = Field(description="Total annual mortality A; or `{ year = A, ... }` to phase in.")
    from_release: Text | None = Field(
        None, description="For rotation years: project the fit of this release, whatever has been revised since."
    )
    multipliers: dict[str, NotNegative] = Field(
        {}, description="By fleet: scales its recent F first, for known changes. 0 closes it."
    )
    set_effort: dict[str, Efforts] = Field(
        {}, description='By fleet: an agreed effort that fixes its F; or `{ year = effort, year = "none" }`.'
    )
    effort_limits: dict[str, EffortLimit] = Field({}, description="By fleet: also give its limit as effort.")

    @model_validator(mode="after")
    def _every_setting_acts(self) -> Self:
        if self.year is not None and self.projection.years_ahead is not None:
            raise ValueError("`projection.years_ahead` has no effect beside `year`. Keep one.")
        if both := set(self.multipliers) & set(self.set_effort):
            raise ValueError(f'"{min(both)}" has both a multiplier and a set effort. Keep one.')
        return self

    def written(self) -> Any:
        stated = super().written()
        if list(self.target_mortality) == [ALWAYS]:
            stated["target_mortality"] = self.target_mortality[ALWAYS]
        ahead, lamprey, recruits = self.usual()
        usual = {"lamprey_years": lamprey} | ({} if self.year else {"years_ahead": ahead})
        usual |= {"recruit_years": recruits} if self.projection.expected_recruits is None else {}
        return stated | {"projection": usual | stated["projection"]}

    def usual(self) -> tuple[int, int, int]:
        """The rule's own years ahead, years of lamprey and years of recruits."""
        return USUAL

    def year_after(self, last_year: int) -> int:
        return self.year or last_year + (self.projection.years_ahead or self.usual()[0])


class HighestZ(ModelRule):
    """Scale F until the highest Z from `from_age` meets the target (Sitar 1996)."""

    rule: Literal["highest_z"]
    from_age: Age = Field(description="The youngest age held to the target.")


class LakeTrout(ModelRule):
    """Match the spawning biomass per recruit of M alone below `from_age` and the target from it."""

    rule: Literal["lake_trout"]
    from_age: Age = Field(description="The first age at the target in that schedule.")


class Whitefish(ModelRule):
    """Set the highest A to the target, then cut F until SPR is at least `least_spr`."""

    rule: Literal["whitefish"]
    target_mortality: Targets = Field({ALWAYS: 0.65}, description="Total annual mortality A. Default 0.65.")
    least_spr: Fraction = Field(0.2, description="The lowest spawning potential ratio allowed.")

    def usual(self) -> tuple[int, int, int]:
        return 2, 1, 10


class NoModel(LimitBase):
    """For a unit with no model here: a limit calculated elsewhere, or set by adjustments alone."""

    rule: Literal["no_model"]
    year: Year = Field(description="The year of the limit.")
    model_limit: NotNegative | None = Field(None, description="A model's limit from outside Lakestock.")
    source: Text | None = Field(None, description="Where that figure comes from.")

    @model_validator(mode="after")
    def _starts_from_something(self) -> Self:
        if (self.model_limit is None) != (self.source is None):
            raise ValueError("`model_limit` and `source` go together. Give both or neither.")
        if any(party.fleets for party in self.parties.values()):
            raise ValueError("a party's `fleets` have no effect without a model. Remove them.")
        if self.model_limit is None and not any(isinstance(a, Guideline) for a in self.adjustments):
            raise ValueError('nothing sets this limit. Add an adjustment with `kind = "guideline"`.')
        return self
