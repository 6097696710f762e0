"""Settings of the adjustments between a model's limit and the actual one."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from schemas.settings.base import Fraction, NotNegative, Settings, Text, Year


class AdjustmentBase(Settings):
    reason: Text = Field(description="Why; it is shown on the limit's worksheet.")
    years: list[Year] = Field([], description="The limit years in which it is in force. Default: all.")

    def in_force(self, year: int) -> bool:
        return not self.years or year in self.years

    def parties_named(self) -> list[str]:
        return []


class ForParty(AdjustmentBase):
    party: Text | None = Field(None, description="Apply to this party only.")

    def parties_named(self) -> list[str]:
        return [self.party] if self.party else []


class Share(ForParty):
    """Keep a share of the limit, such as the part of the unit inside treaty waters."""

    kind: Literal["share"]
    share: Fraction = Field(description="The share kept.")


class UnmodelledFish(ForParty):
    """Allow for fish that count against the limit but are not in the model: divide by 1 - share."""

    kind: Literal["hatchery_fish", "wild_fish", "siscowet"]
    share: Annotated[float, Field(ge=0, lt=1)] = Field(description="Their share of the whole harvest.")


class Amounts(AdjustmentBase):
    amount: NotNegative | None = Field(None, description="For all parties together.")
    amounts: dict[str, NotNegative] = Field({}, description="By party.")

    def parties_named(self) -> list[str]:
        return list(self.amounts)

    @model_validator(mode="after")
    def _total_or_parties(self) -> Self:
        if (self.amount is None) == (not self.amounts):
            raise ValueError("give either `amount`, or `amounts` by party.")
        return self


class Floor(Amounts):
    """Raise the limit to at least this."""

    kind: Literal["floor"]


class Guideline(Amounts):
    """Replace the limit with a stipulated or agreed one, or with a guideline where there is no model."""

    kind: Literal["stipulated", "agreed", "guideline"]


class LastYears(AdjustmentBase):
    last_limit: NotNegative | None = Field(None, description="Last year's limit. Default: that year's last release.")

    @model_validator(mode="after")
    def _figures_do_not_roll_on(self) -> Self:
        if (stated := self.given("last_limit", "last_harvest")) and len(self.years) != 1:
            raise ValueError(f"`{stated[0]}` holds for one year. Name the limit's year: `years = [...]`.")
        return self


class CarryOver(LastYears):
    """Add what was left unharvested last year. An overrun is not deducted."""

    kind: Literal["carry_over"]
    last_harvest: NotNegative = Field(description="Last year's harvest by the party that passes it on.")
    from_: Text | None = Field(
        None, alias="from", description="That party, whose released limit is used. Default: all."
    )
    to: Text | None = Field(None, description="The party that receives it. Default: all, by their shares.")

    def parties_named(self) -> list[str]:
        return [party for party in (self.from_, self.to) if party]

    @model_validator(mode="after")
    def _every_setting_acts(self) -> Self:
        if self.from_ and self.last_limit is not None:
            raise ValueError("`from` has no effect beside `last_limit`. Keep one.")
        return self


class CapOnChange(LastYears):
    """Keep the total within a share of last year's."""

    kind: Literal["cap_on_change"]
    most: Fraction = Field(0.15, description="The largest change, up or down, as a share of it.")


Adjustment = Annotated[
    Share | UnmodelledFish | Floor | Guideline | CarryOver | CapOnChange, Field(discriminator="kind")
]
