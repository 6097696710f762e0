"""Settings of fleets and surveys, and of the data that they are fitted to."""

from typing import Literal, Self

from pydantic import Field, model_validator

from schemas.settings.base import Age, Fraction, NotNegative, Positive, Settings, Text, Year
from schemas.settings.parameters import SPREAD_SETTINGS, AboveZero, Constant, Process, Spread, estimated
from schemas.settings.selectivity import Selectivity


class Harvest(Spread):
    """A fleet's total harvest each year, with lognormal error."""

    measure: Literal["fish", "kg"] = Field("fish", description="Fit the harvest in numbers or in weight.")
    also: list[Text] = Field([], description="Other fleets in the `harvest` table whose harvest is added.")
    raised_by: Positive = Field(1.0, description="Multiplies reported harvest, for under-reporting.")
    skip_years: list[Year] = Field([], description="Years whose harvest is unknown. Effort gives their F.")


class Index(Spread):
    """A survey's catch rate each year, with lognormal error."""

    table: Literal["survey_catch", "survey_index"] = Field(
        "survey_catch",
        description="Work it out from `survey_catch` and `survey_effort`, or take it as given.",
    )
    per_m_gill_net: Positive = Field(1000.0, description="The standard length of net, for `survey_catch`.")
    from_age: Age | None = Field(None, description="The youngest age counted. Default: the model's first.")
    use_cv: bool = Field(False, description="Take each year's SD from the `cv` column: sqrt(ln(1 + CV^2)).")
    skip_years: list[Year] = Field([], description="Years left out.")

    def needs_sd(self) -> bool:
        return not self.use_cv

    @model_validator(mode="after")
    def _every_setting_acts(self) -> Self:
        if self.use_cv and (self.table != "survey_index" or self.given("sd", "sd_ratio", "lambda_")):
            raise ValueError('`use_cv` needs `table = "survey_index"`, and no other SD.')
        if self.table == "survey_index" and self.given("per_m_gill_net"):
            raise ValueError("`per_m_gill_net` has no effect on an index that is taken as given. Remove it.")
        return self


class AgeData(Spread):
    """A fleet's or survey's ages. The SD settings and `iterate` are for the lognormal likelihood."""

    first: Age | None = Field(None, description="The youngest age compared. Default: the model's first.")
    last: Age | None = Field(None, description="The plus group of these data. Default: the model's.")
    younger: Literal["dropped", "pooled"] = Field(
        "dropped", description="Whether fish younger than `first` are left out or counted at `first`."
    )
    likelihood: Literal["multinomial", "dirichlet_multinomial", "lognormal"] = Field(
        "multinomial", description="`lognormal` fits catch at age, in place of that year's total."
    )
    sample_size: Literal["fish_aged", "effective"] = Field(
        "fish_aged", description="The number of fish aged, or the `effective_sample_size` table."
    )
    cap: Positive | None = Field(None, description="No sample counts for more than this.")
    unknown_sample_size: Positive | None = Field(None, description="Used in a year that gives none.")
    added_to_predicted: Positive = Field(1e-10, description="Keeps the log of a proportion finite.")
    francis: bool = Field(False, description="Rescale the sample sizes by Francis's (2011) method TA1.8.")
    dispersion: Constant | None = Field(
        None,
        description="Dirichlet-multinomial theta: a large sample counts for theta / (1 + theta) of itself.",
    )
    ageing_error: bool = Field(False, description="Pass predictions through the `ageing_error` table.")
    skip_years: list[Year] = Field([], description="Years left out.")

    def needs_sd(self) -> bool:
        return self.likelihood == "lognormal"

    @model_validator(mode="after")
    def _every_setting_acts(self) -> Self:
        sds = [name for name in SPREAD_SETTINGS if name != "weight"]
        sizes = ["sample_size", "cap", "unknown_sample_size", "added_to_predicted"]
        unused = {
            "multinomial": [*sds, "dispersion"],
            "dirichlet_multinomial": [*sds, "francis"],
            "lognormal": [*sizes, "francis", "dispersion"],
        }
        if idle := self.given(*unused[self.likelihood]):
            raise ValueError(f"`{idle[0]}` has no effect on a {self.likelihood} likelihood. Remove it.")
        return self


class Unclipped(Settings):
    """The share of unclipped fish in the `fin_clips` table, with binomial error."""

    cap: Positive | None = Field(None, description="No sample counts for more than this.")
    weight: NotNegative = Field(1.0, description="Multiplies this component of the log likelihood.")


class Gear(Settings):
    name_in_data: Text | None = Field(None, description="Its name in the tables, if that differs.")
    selectivity: Selectivity = Field(description="How it takes each age.")
    ages: AgeData | None = Field(None, description="Fit to its age composition.")
    unclipped: Unclipped | None = Field(None, description="Fit to its share of unclipped fish.")


class Fleet(Gear):
    """A fishery. F is catchability x effort x selectivity, unless `intensity` is given."""

    harvest: Harvest = Field(description="Fit to its harvest.")
    catchability: AboveZero = Field(default_factory=estimated, description="F per unit of effort.")
    effort_deviations: Process | None = Field(None, description="Let each year's F stray from q x effort.")
    intensity: Constant | None = Field(None, description="Each year's fully selected F, without effort.")

    @model_validator(mode="after")
    def _every_setting_acts(self) -> Self:
        if self.intensity and (idle := self.given("catchability", "effort_deviations")):
            raise ValueError(f"`{idle[0]}` has no effect beside `intensity`, which ignores effort. Keep one.")
        if self.intensity and self.harvest.skip_years:
            raise ValueError("a year in `harvest.skip_years` needs effort for its F. Remove `intensity`.")
        if self.ages and self.ages.likelihood == "lognormal" and self.harvest.measure != "fish":
            raise ValueError('lognormal catch at age needs `harvest.measure = "fish"`.')
        return self


class Survey(Gear):
    """A survey, which sees catchability x selectivity x abundance and kills nothing."""

    index: Index = Field(description="Fit to its catch rate.")
    time_of_year: Fraction = Field(0.0, description="When it runs: 0 is 1 January.")
    catchability: AboveZero = Field(default_factory=estimated, description="Catch rate per fish in the stock.")
