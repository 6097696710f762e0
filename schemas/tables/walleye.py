"""An outside assessment's estimates, an index of young fish, harvest at age and past quotas."""

from dataclasses import replace

from schemas.columns import Column, Rule, Table
from schemas.tables.yearly import AGE, FLEET, UNIT, YEAR

_FISH = Column("fish", "number", "Fish on 1 January", at_least=0, measure="fish")
_F = Column("fishing_mortality", "number", "F of all fleets together, per year", at_least=0, at_most=20)
_AGENCY = Column("agency", "label", "The agency, as in the `harvest` table", False)

WALLEYE = [
    Table("abundance_supplied", "Abundance at age from an outside assessment.", (UNIT, YEAR, AGE), (_FISH,)),
    Table(
        "abundance_range_supplied",
        "An outside assessment's low and high abundance. Only its last year is read.",
        (UNIT, YEAR, AGE),
        (
            replace(_FISH, name="low_fish", meaning="The low estimate"),
            replace(_FISH, name="high_fish", meaning="The high estimate"),
        ),
        (Rule("low_fish", lambda rows: ~(rows.low_fish > rows.high_fish), "it is above the high one.", "Swap them."),),
    ),
    Table(
        "mortality_supplied",
        "Mortality at age from an outside assessment, for its last year or more.",
        (UNIT, YEAR, AGE),
        (
            _F,
            Column("natural_mortality", "number", "M without lamprey, per year", above=0, at_most=10),
            Column("lamprey_mortality", "number", "Per year; blank throughout for none", False, at_least=0, at_most=10),
            Column("selectivity", "number", "Default: F over the year's highest F", False, at_least=0, at_most=1),
        ),
    ),
    Table(
        "stock_rates_supplied",
        "An outside assessment's rates for all ages together. They are shown, and set no limit.",
        (UNIT, YEAR),
        (
            Column("survival", "number", "Share of the fish that live through the year", at_least=0, at_most=1),
            _F,
            Column("exploitation", "number", "Share of the fish that are harvested", at_least=0, at_most=1),
        ),
    ),
    Table(
        "recruit_index",
        "A survey's index of each year class while it is young, such as age-0 fish per hectare trawled.",
        (UNIT, replace(YEAR, name="year_class", meaning="The year in which the fish hatched")),
        (Column("catch_rate", "number", "Fish per unit of survey effort", at_least=0),),
    ),
    Table(
        "harvest_at_age",
        "Fish harvested at each age, for the harvest summaries. A fit reads `age_composition` instead.",
        (UNIT, FLEET, _AGENCY, YEAR, AGE),
        (replace(_FISH, meaning="Fish harvested"),),
    ),
    Table(
        "quotas",
        "Each agency's past quota, for the harvest summaries.",
        (UNIT, replace(_AGENCY, required=True), YEAR),
        (replace(_FISH, meaning="Fish allowed"),),
    ),
]
