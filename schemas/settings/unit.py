"""Settings of a management unit: a file in `units/`."""

from dataclasses import dataclass
from typing import Self

from pydantic import Field, model_validator

from schemas.faults import spans, suggest
from schemas.settings.base import Settings, Text
from schemas.settings.limits import NoModel, Rule, Whitefish
from schemas.settings.model import Model

BASE = "base"


class Described(Settings):
    species: Text = Field(description="Such as `lake trout`.")
    description: str = Field("", description="Shown in the report.")


class Unmodelled(Described):
    """A unit with no `fleets`, and so no model."""

    limit: NoModel | None = Field(None, description="Its limit.")


class Assessment(Model, Described):
    """A unit's file. Its top level is the `base` model, which sets the official limit."""

    pools: list[Text] = Field([], description="Units whose data are pooled into this one.")
    limit: Rule | None = Field(None, description="The harvest rule. Default: no limit is set.")

    def model(self) -> Model:
        """The settings that a fit depends on, and no others."""
        return Model.model_construct(**{name: getattr(self, name) for name in Model.model_fields})

    @model_validator(mode="after")
    def _limit_suits_the_model(self) -> Self:
        limit = self.limit
        if limit is None:
            return self
        allocated = [fleet for party in limit.parties.values() for fleet in party.fleets]
        for name in (*allocated, *limit.multipliers, *limit.set_effort, *limit.effort_limits):
            if name not in self.fleets:
                raise ValueError(f'`limit` names a fleet "{name}". {suggest(name, self.fleets)}')
        if allocated and (sorted(allocated) != list(self.fleets) or not all(p.fleets for p in limit.parties.values())):
            raise ValueError("in `limit.parties`, give each fleet to one party and each party a fleet.")
        if limit.rule != "highest_z" and not self.spawning:
            raise ValueError(f"the {limit.rule} rule needs spawning biomass. Add a `[spawning]` table.")
        if not isinstance(limit, Whitefish) and limit.from_age not in self.ages.all:
            raise ValueError(f"`limit.from_age` is not in the model. Choose from ages {spans(self.ages.all)}.")
        year = limit.year_after(self.years.last)
        if year <= self.years.last:
            raise ValueError(f"`limit.year` must be after the last year fitted, {self.years.last}.")
        if year < min(limit.target_mortality, default=year + 1):
            raise ValueError(f"`limit.target_mortality` has no target for {year}. Add one.")
        return self


@dataclass(frozen=True)
class Unit:
    name: str
    base: Assessment | Unmodelled
    models: dict[str, Assessment]  # with `base` first; empty for a unit with no model

    @property
    def members(self) -> list[str]:
        """The names that its rows may carry in the tables."""
        return [self.name, *(self.base.pools if isinstance(self.base, Assessment) else [])]
