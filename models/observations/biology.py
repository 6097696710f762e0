"""Weight, length and maturity by year and age."""

import numpy as np
import pandas as pd

from models.arrays import Array, Arrays, require_every_cell, yearly_grid
from schemas.settings.model import Model
from schemas.settings.selectivity import Curve


def _at_age(rows: pd.DataFrame, column: str, years: list[int], ages: list[int]) -> Array:
    """Pooled units count equally."""
    units = [yearly_grid(own, column, years, ages) for _, own in rows.groupby("unit")]
    return np.mean(units, axis=0) if units else np.full((len(years), len(ages)), np.nan)


def _complete(model: Model, tables: dict[str, pd.DataFrame], table: str, column: str) -> Array:
    years, ages = model.years.all, model.ages.all
    return require_every_cell(_at_age(tables[table], column, years, ages), years, ages, f"table {table}")


def grown(weight: Array, younger: Array, years_later: float) -> Array:
    """Weights moved along their cohorts by part of a year, at each cohort's own growth rate.

    `younger` is the age below the first, or NaN. Fish never shrink, the plus group keeps its weight, the age
    below it grows at the rate that brought it there, and an end year borrows its neighbour's growth.
    """
    padded = np.column_stack([younger, weight])
    growth = np.maximum(0, np.log(padded[1:, 1:] / padded[:-1, :-1]))  # into each age, from year y to y + 1
    growth[:, -1] = growth[:, -2]
    growth[:, 0] = np.where(np.isnan(growth[:, 0]), growth[:, 1], growth[:, 0])
    since_last_year, until_next_year = np.vstack([growth[:1], growth])[:, :-1], np.vstack([growth, growth[-1:]])[:, 1:]
    rate = since_last_year if years_later < 0 else until_next_year
    return np.column_stack([weight[:, :-1] * np.exp(years_later * np.nan_to_num(rate)), weight[:, -1]])


def _weights(model: Model, tables: dict[str, pd.DataFrame]) -> Arrays:
    weight = _complete(model, tables, "weight_at_age", "weight_kg")
    measured_at = model.weights.measured_at
    younger = _at_age(tables["weight_at_age"], "weight_kg", model.years.all, [model.ages.first - 1])[:, 0]

    def at(time_of_year: float) -> Array:
        return weight if measured_at is None else grown(weight, younger, time_of_year - measured_at)

    arrays = {"weight": weight, "january_weight": at(0.0)}
    if spawning := model.spawning:
        if spawning.mature_from_age is None:
            maturity = _complete(model, tables, "maturity_at_age", "proportion_mature")
        else:
            maturity = np.ones_like(weight) * (np.array(model.ages.all) >= spawning.mature_from_age)
        arrays |= {"maturity": maturity, "spawning_weight": at(spawning.time_of_year)}
    return arrays


def uses_lengths(model: Model) -> bool:
    return any(curve.of == "length" for _, curve in model.parts(Curve))


def biology_arrays(model: Model, tables: dict[str, pd.DataFrame]) -> Arrays:
    """Weights are optional for a model that is wholly in numbers."""
    harvested = tables["harvest_weight_at_age"]
    by_fleet = {name: harvested[harvested.fleet == model.data_name(name)] for name in model.fleets}
    weighed = any(fleet.harvest.measure == "kg" and by_fleet[name].empty for name, fleet in model.fleets.items())
    arrays = {}
    if weighed or model.spawning or model.weights.measured_at is not None or not tables["weight_at_age"].empty:
        arrays = _weights(model, tables)
    for name, rows in by_fleet.items():
        if not rows.empty:
            own = {"harvest_weight_at_age": rows}
            arrays[f"{name}/weight"] = _complete(model, own, "harvest_weight_at_age", "weight_kg")
        elif "weight" in arrays:
            arrays[f"{name}/weight"] = arrays["weight"]
    if uses_lengths(model):
        arrays["length"] = _complete(model, tables, "length_at_age", "length_mm")
    return arrays
