"""Settings of sea lamprey mortality."""

from typing import Annotated, Literal

from pydantic import Field

from schemas.settings.base import Count, Settings
from schemas.settings.parameters import Parameter
from schemas.settings.selectivity import Borrowed

# Swink (1990), as summarised by Greig et al. (1992) and used by Sitar (1996).
SWINK_SURVIVAL = {432: 0.35, 534: 0.45, 636: 0.55, 738: 0.55}


class LampreyMethod(Settings):
    multiplier: Parameter | None = Field(None, description="Scales the rates; it may be estimated. Default 1.")


class LengthClassWounds(LampreyMethod):
    """From the next spring's wounds by length class, through the age-length key."""

    method: Literal["length_classes"]
    survival: dict[int, Annotated[float, Field(gt=0, le=1)]] = Field(
        SWINK_SURVIVAL, description="Chance of surviving an attack, by each class's shortest length in mm."
    )
    fill_last_year_from: Count | None = Field(
        None,
        description="If the last year's spring is still to come, use the mean of this many earlier years.",
    )


class SuppliedLamprey(LampreyMethod):
    """From the `lamprey_mortality_supplied` table."""

    method: Literal["supplied"]


class BorrowedLamprey(LampreyMethod, Borrowed):
    """The rates that another unit's model uses, after its own multiplier."""

    method: Literal["borrowed"]


Lamprey = Annotated[LengthClassWounds | SuppliedLamprey | BorrowedLamprey, Field(discriminator="method")]
