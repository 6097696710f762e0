"""Records of stocking and of tags."""

from dataclasses import replace

from schemas.columns import Column, Table
from schemas.tables.records import AGENCY, ANY_DATE, ANY_UNIT, DATED_YEAR, PLACE, SPECIES, count, located
from schemas.tables.yearly import UNIT, YEAR

TAG = Column("tag", "label", "The coded-wire tag's code")

STOCKING = [
    Table(
        "stocking_events",
        "A row for each release of hatchery fish.",
        (AGENCY, Column("event", "label", "The agency's number for it", False)),
        (
            SPECIES,
            ANY_DATE,
            DATED_YEAR,
            PLACE,
            ANY_UNIT,
            Column("life_stage", "text", "Stage at release", choices=("yearling", "fall fingerling", "other")),
            count("fish_stocked", "Fish released", True),
        ),
        (located("place", "unit"),),
        identifier="event",
    ),
    Table(
        "tag_releases",
        "Lots of fish with coded-wire tags.",
        (TAG,),
        (
            SPECIES,
            YEAR,
            replace(UNIT, name="stocked_unit", meaning="Where they were stocked"),
            count("fish_tagged", "Tagged fish released", True),
        ),
    ),
    Table(
        "tag_recoveries",
        "Tags found in a unit's samples.",
        (TAG, UNIT, YEAR),
        (count("fish_recovered", "Fish with this tag", True),),
    ),
    Table(
        "tag_sampling",
        "How hard each unit was searched for tags.",
        (UNIT, YEAR),
        (Column("sampling_effort", "number", "In any measure, the same for all units", above=0),),
    ),
]
