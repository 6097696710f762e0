"""Data that only studies read."""

from dataclasses import replace

from schemas.columns import Column, Table
from schemas.tables.yearly import UNIT, YEAR

STUDIES = [
    Table(
        "stock_recruits",
        "Spawning biomass and the recruits that came of it, for a gear study's Ricker curve.",
        (UNIT, replace(YEAR, name="spawning_year", meaning="The year at whose end the fish spawned")),
        (
            Column("spawning_biomass_kg", "number", "Weight of the mature fish", above=0, measure="kg"),
            Column("recruits", "number", "Their offspring, at the start of the first age", above=0, measure="fish"),
        ),
    )
]
