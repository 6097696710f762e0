"""Rows that stand on a row of another table. Without it they would drop out of every result unnoticed."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Reference:
    table: str
    columns: tuple[str, ...]  # the same in both tables; a row that leaves the last blank refers to nothing
    parent: str
    only_without: tuple[str, ...] = ()  # a row that fills one of these stands on its own
    unless: "Reference | None" = None  # and so does a row that meets this


_LIFT = ("agency", "lift")
_FISH_OF_A_LIFT = Reference("fish", _LIFT, "survey_lifts", only_without=("place", "unit"))

REFERENCES = [
    Reference("creel_catch", ("agency", "interview"), "creel_interviews"),
    Reference("creel_counts", ("unit", "date"), "creel_calendar"),
    Reference("creel_interviews", ("unit", "date"), "creel_calendar"),
    Reference("lift_catch", _LIFT, "survey_lifts"),
    _FISH_OF_A_LIFT,
    Reference("fish", ("place",), "places", ("unit",), unless=_FISH_OF_A_LIFT),
    *(
        Reference(table, ("place",), "places", ("unit",))
        for table in ("commercial_trips", "survey_lifts", "stocking_events")
    ),
    Reference("tag_recoveries", ("tag",), "tag_releases"),
]
