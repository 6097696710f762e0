"""Settings of the adjustments between a model's limit and the actual one."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from schemas.settings.base import Fraction, NotNegative, Settings, Text, Year


class AdjustmentBase(Settings):
    reason: Text = Field(description="Why; it is shown on the limit's worksheet.")
    years: list[Year] = Field([], description="The limit years in which it is in force. Default: all.")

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


class Dated(AdjustmentBase):
    # Last year's figures must not roll on unnoticed into later years.
    years: list[Year] = Field(min_length=1, max_length=1, description="The one limit year that it is for.")


class CarryOver(Dated):
    """Add what was left unharvested last year. An overrun is not deducted."""

    kind: Literal["carry_over"]
    last_limit: NotNegative = Field(description="Last year's limit of the party that passes it on.")
    last_harvest: NotNegative = Field(description="Its harvest last year.")
    to: Text | None = Field(None, description="The party that receives it. Default: all, by their shares.")

    def parties_named(self) -> list[str]:
        return [self.to] if self.to else []


class CapOnChange(Dated):
    """Keep the total within a share of last year's."""

    kind: Literal["cap_on_change"]
    last_limit: NotNegative = Field(description="Last year's total limit.")
    most: Fraction = Field(0.15, description="The largest change, up or down, as a share of it.")


Adjustment = Annotated[
    Share | UnmodelledFish | Floor | Guideline | CarryOver | CapOnChange, Field(discriminator="kind")
]
