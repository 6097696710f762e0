"""Settings of stocking and movement."""

from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from schemas.settings.base import Fraction, Settings, Text, Year


class RecordYears(Settings):
    """The years that come from records; the others are supplied. `true` is every year."""

    first: Year | None = Field(None, description="First year. Default: from the start.")
    last: Year | None = Field(None, description="Last year. Default: to the end.")

    @classmethod
    def expand(cls, given: Any) -> Any:
        if given is False:
            raise ValueError("it is `true` or a range of years. Remove it to use no records.")
        return {} if given is True else given

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.first and self.last and self.last < self.first:
            raise ValueError("`last` is before `first`. Swap them.")
        return self

    def holds(self, year: int) -> bool:
        return (self.first or year) <= year <= (self.last or year)


def require_distinct(name: str, values: list[Any]) -> None:
    if twice := [value for value in values if values.count(value) > 1]:
        raise ValueError(f"`{name}` names {twice[0]} twice. Keep one.")


class TagMovement(Settings):
    """A movement matrix from coded-wire-tag returns per unit of sampling effort (Caroffino and Lenart 2012)."""

    units: list[Text] = Field(
        min_length=2, description="Every unit that the fish can reach; each is searched for tags."
    )
    stocked_in: list[Text] = Field([], description="The places whose stocked fish are shared out. Default: `units`.")
    new_periods: list[Year] = Field([], description="Yearling years from which a new matrix is estimated.")
    replicates: Annotated[int, Field(ge=100, le=100_000)] = Field(1000, description="Bootstrap samples.")
    seed: Annotated[int, Field(ge=0)] = Field(1, description="Of the bootstrap. It changes only the intervals.")

    @property
    def sources(self) -> list[str]:
        return sorted(self.stocked_in or self.units)

    @model_validator(mode="after")
    def _distinct(self) -> Self:
        for name in ("units", "stocked_in", "new_periods"):
            require_distinct(name, getattr(self, name))
        return self


class Stocking(Settings):
    """Where the numbers stocked and their movement come from."""

    from_records: RecordYears | None = Field(
        None, description="Yearling years to work out from `stocking_events`. Others come from the `stocking` table."
    )
    fingerling_survival: Fraction = Field(
        0.4, description="Yearling equivalents of one fall fingerling (Sitar 1996; Caroffino and Lenart 2012)."
    )
    movement_from_tags: TagMovement | None = Field(
        None, description="Default: the `movement` table; if no source feeds it, fish stay where they were stocked."
    )

    @model_validator(mode="after")
    def _used(self) -> Self:
        if self.given("fingerling_survival") and not self.from_records:
            raise ValueError("`fingerling_survival` has no effect without `from_records`. Remove it.")
        return self
