"""Settings of selectivity. Each curve's equation is in `models/catch_at_age/curves.py`."""

from typing import Annotated, Literal

from pydantic import Field

from schemas.settings.base import Positive, Settings, Text
from schemas.settings.parameters import AboveZero, AtAge, estimated


class Borrowed(Settings):
    """Taken as known from another unit's fit."""

    unit: Text = Field(description="The unit that lends it.")
    model: Text = Field("base", description="Which of that unit's models.")


class SelectivityByAge(Settings):
    """Fixed or free at each age. Fix at least one age above 0, to set the scale."""

    form: Literal["by_age"]
    at_age: AtAge = Field(description='Such as `{ "1-2" = 0, "3-8" = "estimated", "9+" = 1 }`.')


class BorrowedSelectivity(Borrowed):
    """Taken as known from another unit's fit."""

    form: Literal["borrowed"]
    fleet: Text | None = Field(None, description="That unit's fleet or survey, if its name differs.")


class Curve(Settings):
    of: Literal["age", "length"] = Field("age", description="Age, or each year's mean length at age in mm.")
    relative_to: Positive | None = Field(None, description="Divide by the curve's value at this age or length.")


class Logistic(Curve):
    """Rises to 1."""

    form: Literal["logistic"]
    inflection: AboveZero = Field(default_factory=estimated, description="Where it reaches a half.")
    slope: AboveZero = Field(default_factory=estimated, description="How steeply it rises.")


class DoubleLogistic(Curve):
    """A rising logistic times a falling one."""

    form: Literal["double_logistic"]
    inflection: AboveZero = Field(default_factory=estimated, description="Where the rise reaches a half.")
    slope: AboveZero = Field(default_factory=estimated, description="How steeply it rises.")
    falling_inflection: AboveZero = Field(default_factory=estimated, description="Where the fall is at a half.")
    falling_slope: AboveZero = Field(default_factory=estimated, description="How steeply it falls.")


class Gamma(Curve):
    """A gamma density, scaled to 1 at its peak."""

    form: Literal["gamma"]
    peak: AboveZero = Field(default_factory=estimated, description="Where it is 1.")
    shape: AboveZero = Field(default_factory=estimated, description="Larger values give a narrower dome.")


class Lognormal(Curve):
    """A lognormal density, scaled to 1 at its median."""

    form: Literal["lognormal"]
    median: AboveZero = Field(default_factory=estimated, description="exp(mu).")
    width: AboveZero = Field(default_factory=estimated, description="The SD of log age or log length.")


Selectivity = Annotated[
    SelectivityByAge | BorrowedSelectivity | Logistic | DoubleLogistic | Gamma | Lognormal,
    Field(discriminator="form"),
]
