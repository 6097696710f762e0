"""The tables that a study's steps publish, behind the warehouse's views of studies."""

from schemas.columns import Column, Table

_METRIC = Column("metric", "text", "What the number is")
_VALUE = Column("value", "number", "The number; empty where it is undefined", False)

STUDY_RESULTS = Table(
    "study_results",
    "Each simulated replicate of each scenario.",
    (
        Column("replicate", "integer", "From 1. Replicates of one number share their random numbers"),
        Column("area", "text", "An area, or the population that spawns there; empty for all together", False),
        _METRIC,
    ),
    (_VALUE,),
)

STUDY_GRIDS = Table(
    "study_grids",
    "Each point of a gear study's grids. `scenario` is the grid's name.",
    (
        Column("x_control", "text", "The control that varies along the grid"),
        Column("x", "number", "Its value"),
        Column("y_control", "text", "The second control; empty for a curve", False),
        Column("y", "number", "Its value", False),
        _METRIC,
    ),
    (_VALUE,),
)

STUDY_SENSITIVITY = Table(
    "study_sensitivity",
    "A gear scenario with each parameter changed in turn.",
    (
        Column("parameter", "text", "The setting that was changed"),
        Column("change", "number", "By what share of its value"),
        _METRIC,
    ),
    (_VALUE, Column("percent_change", "number", "From the scenario as it stands", False)),
)

STUDY_ESTIMATES = Table(
    "study_estimates",
    "What a study works out before it simulates: reference points, stock and recruits, and Ricker curves.",
    (
        Column("population", "text", "Empty where the study has only one", False),
        Column("quantity", "text", "What the number is"),
        Column("year", "integer", "Calendar year", False),
    ),
    (_VALUE,),
)

STUDY_TABLES = {table.name: table for table in (STUDY_RESULTS, STUDY_GRIDS, STUDY_SENSITIVITY, STUDY_ESTIMATES)}
