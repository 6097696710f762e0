"""Sea lamprey mortality by year and age."""

import numpy as np
import pandas as pd

from models.arrays import Array, grid, long_table, require_every_cell, yearly_grid
from models.lamprey.length_classes import from_length_classes
from schemas.faults import spans
from schemas.settings.base import Ages, Years
from schemas.settings.lamprey import BorrowedLamprey, LampreyMethod, LengthClassWounds, SuppliedLamprey
from tasks.step import Outcome


def _outputs(lamprey: LampreyMethod, rates: Array, years: Years, ages: Ages) -> dict[str, pd.DataFrame]:
    table = long_table(rates, {"year": years.all, "age": ages.all})
    if lamprey.multiplier:  # the fit applies it, and publishes the product
        return {"rates": table}
    return {"rates": table, "results": table.assign(quantity="lamprey_mortality", measure="per year")}


def from_wounds(
    lamprey: LengthClassWounds, years: Years, ages: Ages, wounds: pd.DataFrame, key: pd.DataFrame
) -> Outcome:
    mortality = from_length_classes(lamprey, wounds, key, years.all, ages.all)
    springs = [(year, spring) for year, used in mortality.springs.items() for spring in used]
    links = {
        "wounds": pd.DataFrame(springs, columns=["output.year", "input.survey_year"]),
        "key": pd.DataFrame({"output.age": key.age.clip(upper=ages.last), "input.age": key.age}).drop_duplicates(),
    }
    notes = []
    if predicted := wounds.survey_year[wounds.filled.fillna(False)].tolist():
        notes.append(f"Some wounding rates of spring {spans(predicted)} are filled values.")
    if (used := mortality.springs[years.last]) != [years.last + 1]:
        notes.append(
            f"{years.last} is filled: spring {years.last + 1} has no wounds, "
            f"so it takes the mean of spring {spans(used)}."
        )
    return Outcome(_outputs(lamprey, mortality.rates, years, ages), links, notes)


def _cell_links(years: Years, ages: Ages, dated: list[int]) -> dict[str, pd.DataFrame]:
    """Each rate comes from its own cell; in a year with no rows, from the row with no year."""
    cells = pd.MultiIndex.from_product([years.all, ages.all], names=["output.year", "output.age"]).to_frame(index=False)
    year = cells["output.year"].astype("Int64")
    return {"rates": cells.assign(**{"input.year": year.where(np.isin(year, dated)), "input.age": cells["output.age"]})}


def supplied(lamprey: SuppliedLamprey, years: Years, ages: Ages, rates: pd.DataFrame) -> Outcome:
    values = yearly_grid(rates, "mortality_per_year", years.all, ages.all)
    require_every_cell(values, years.all, ages.all, "table lamprey_mortality_supplied")
    return Outcome(_outputs(lamprey, values, years, ages), _cell_links(years, ages, rates.year.dropna().tolist()))


def borrowed(lamprey: BorrowedLamprey, years: Years, ages: Ages, rates: pd.DataFrame) -> Outcome:
    values = grid(rates, "value", years.all, ages.all)
    require_every_cell(values, years.all, ages.all, f"the lamprey mortality of {lamprey.unit}")
    return Outcome(_outputs(lamprey, values, years, ages), _cell_links(years, ages, years.all))
