"""Summaries of sea lamprey wounds and mortality."""

from dataclasses import replace

from schemas.columns import Column, Rule, Table
from schemas.tables.yearly import AGE, ANY_YEAR, FISH_EXAMINED, UNIT, YEAR

SURVEY_YEAR = replace(YEAR, name="survey_year", meaning="Year of the spring survey")
MIN_LENGTH = Column("min_length_mm", "number", "Shortest length in the class", at_least=0, measure="mm")
MAX_LENGTH = Column("max_length_mm", "number", "Longest length; blank in the top class", False, above=0, measure="mm")

ORDERED_LENGTHS = Rule(
    "max_length_mm",
    lambda rows: ~(rows.max_length_mm < rows.min_length_mm),
    "the length class ends before it begins.",
    "Check both of its lengths.",
)

LAMPREY = [
    Table(
        "wounding_rates",
        "Fresh sea lamprey wounds (type A, stages 1-3) on fish of each length class in spring.",
        (UNIT, SURVEY_YEAR, MIN_LENGTH),
        (
            MAX_LENGTH,
            replace(FISH_EXAMINED, required=False),
            Column("wounds_per_fish", "number", "Mean wounds on one fish (not on 100)", at_least=0, at_most=5),
            Column("wounds_se", "number", "Standard error of that mean", False, at_least=0, at_most=5),
            Column("filled", "boolean", "The rate was predicted, for want of fish", False),
        ),
        (ORDERED_LENGTHS,),
    ),
    Table(
        "fish_examined",
        "Fish examined for wounds. Kept for reference: no step reads it.",
        (UNIT, SURVEY_YEAR, MIN_LENGTH),
        (MAX_LENGTH, FISH_EXAMINED),
        (ORDERED_LENGTHS,),
    ),
    Table(
        "age_length_counts",
        "The age-length key: aged fish by length class, pooled over years.",
        (UNIT, AGE, MIN_LENGTH),
        (MAX_LENGTH, Column("fish", "number", "Fish of this age in this class", at_least=0)),
        (ORDERED_LENGTHS,),
    ),
    Table(
        "lamprey_mortality_supplied",
        "Sea lamprey mortality that was worked out elsewhere.",
        (UNIT, ANY_YEAR, AGE),
        (Column("mortality_per_year", "number", "Instantaneous rate", at_least=0, at_most=20),),
    ),
]
