"""Stocked fish that recruit to a unit."""

import pandas as pd

from models.stocking.movement import recruits_after_movement, shares_arriving
from schemas.faults import refuse, spans
from tasks.step import Outcome


def move(
    units: list[str],
    years_needed: list[int],
    stocking_began: int | None,
    stocking: pd.DataFrame,
    movement: pd.DataFrame | None = None,
) -> Outcome:
    notes = []
    if movement is None:
        notes.append("No source feeds the movement table, so fish recruit where they were stocked.")
        shares = pd.Series(1.0, sorted(set(stocking.stocked_unit)) or units[:1])
    else:
        shares = shares_arriving(movement, units)
    recruits = recruits_after_movement(stocking, shares, years_needed)
    if too_early := recruits.year[(recruits.year < (stocking_began or 0)) & (recruits.fish > 0)].tolist():
        what = f"it is {stocking_began}, but fish were stocked in {spans(too_early)}."
        raise refuse('setting "recruitment.stocking_began"', what, "Give the first year of stocking.")
    links = pd.MultiIndex.from_product(
        [recruits.year, shares.index], names=["input.year", "input.stocked_unit"]
    ).to_frame(index=False)
    results = recruits.rename(columns={"fish": "value"}).assign(quantity="stocked_recruits", measure="fish")
    return Outcome(
        {"recruits": recruits, "results": results},
        {"stocking": links.assign(**{"output.year": links["input.year"]})},
        notes,
    )
