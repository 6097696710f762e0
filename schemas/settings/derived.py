"""What the settings of all inputs that are derived from records have in common."""

from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from schemas.faults import spans
from schemas.settings.base import Fraction, Positive, Settings, Year
from schemas.settings.limits import from_the_start

EARLIEST, LATEST = 1800, 2200  # the bounds of a year

# One number, or a table such as `{ 1985 = 0.15, 2016 = 0.41 }`, in which each holds from its year on.
_SCHEDULE = BeforeValidator(from_the_start)
FractionByYear = Annotated[dict[Year, Fraction], Field(min_length=1), _SCHEDULE]
ShareByYear = Annotated[dict[Year, Annotated[float, Field(gt=0, le=1)]], Field(min_length=1), _SCHEDULE]
PositiveByYear = Annotated[dict[Year, Positive], Field(min_length=1), _SCHEDULE]
SCHEDULES = (
    "reported_fraction",
    "discard_mortality",
    "lean_fraction",
    "wild_fraction",
    "mean_weight_kg",
    "release_mortality",
)


class YearRange(Settings):
    """Some years in a row. Leave out an end to keep it open."""

    first: Year | None = Field(None, description="First year. Default: the first with records.")
    last: Year | None = Field(None, description="Last year. Default: the last with records.")

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if not self.all:
            raise ValueError("`last` is before `first`. Swap them.")
        return self

    @property
    def all(self) -> range:
        return range(self.first or EARLIEST, (self.last or LATEST) + 1)


def _listed(given: Any) -> Any:
    return given if isinstance(given, list) else [given]


class Derived(Settings):
    """An input that comes from records in some years, and from its yearly table in the others."""

    years: Annotated[list[YearRange], Field(min_length=1), BeforeValidator(_listed)] | None = Field(
        None, description="The years derived: `{ first = 1995 }`, or a list of such ranges. Default: every year."
    )

    @property
    def all_years(self) -> list[int]:
        return sorted({year for span in self.years or [YearRange()] for year in span.all})

    def require_derived(self, name: str, years: list[int]) -> None:
        if outside := set(years) - set(self.all_years):
            raise ValueError(f"`{name}` has {spans(outside)}, outside `years`. Remove it, or widen `years`.")
