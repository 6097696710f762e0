"""The year that each unit took as its latest."""

from schemas.columns import Column, Table

EVERY_EVENT = "all_stocking_events"  # a review's input of every unit's events, which shows whose file is late
DATA_YEAR = "data_year"  # the step that records it

DATA_YEARS = Table(
    "data_years",
    'The year taken by each unit whose `years.last` is "latest".',
    (Column("last_year", "integer", "The last year fitted"),),
    (
        Column("complete", "boolean", "False if no year was, so that the unit failed"),
        Column("held_by", "text", "What held the next year back, a line for each cause", False),
    ),
)
