"""A unit's figures, as SVG."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.collections import LineCollection, PolyCollection

from models.history import History
from schemas.measures import shown
from tasks.report.drawing import BLUE, FLEET_COLOURS, GREY, RED, Drawn, label, legend, new_panels, saved, words
from tasks.step import Outcome


def _series(results: pd.DataFrame, quantity: str, fleet: str | None = None) -> pd.DataFrame:
    rows = results[(results.quantity == quantity) & (results.fleet.fillna("") == (fleet or ""))]
    return rows.astype({"year": int}).sort_values("year")


def _abundance(results: pd.DataFrame, weights_in: str) -> Drawn:
    titles = {
        name: name.replace("abundance_age_", "Abundance, ages ").replace("_plus", "+")
        for name in results.quantity.unique()
        if name.startswith("abundance_age_")
    }
    titles = titles or {"total_abundance": "Abundance, all ages"}
    titles |= {"recruits": "Recruits", "spawning_biomass": "Spawning biomass"}
    series = {title: rows for name, title in titles.items() if not (rows := _series(results, name)).empty}
    figure, panels = new_panels(len(series), 2 if len(series) in (2, 4) else 3, 2.6)
    for axes, (title, rows) in zip(panels, series.items(), strict=True):
        factor, measure = shown(1.0, rows.measure.iloc[0], weights_in)
        axes.fill_between(rows.year, rows.lower * factor, rows.upper * factor, color=BLUE, alpha=0.2, linewidth=0)
        axes.plot(rows.year, rows.value * factor, color=BLUE)
        axes.set_ylim(
            top=min(axes.get_ylim()[1], 4 * factor * rows.value.max()) or 1
        )  # a vast interval would flatten the line
        label(axes, title, measure)
    title, rows = next(iter(series.items()))
    first, last = rows.iloc[0], rows.iloc[-1]
    alt = f"{title}: {first.value:,.0f} fish in {first.year} and {last.value:,.0f} in {last.year}."
    return (
        figure,
        "Size of the stock. Bands are 95% intervals from the Hessian; fixed and borrowed values add nothing to them.",
        alt,
    )


def _mortality(history: History) -> Drawn:
    causes = {
        "natural": history.natural,
        **({"sea lamprey": history.lamprey} if history.lamprey.any() else {}),
    }
    colours = [GREY, RED][: len(causes)] + [FLEET_COLOURS[n % len(FLEET_COLOURS)] for n in range(len(history.fishing))]
    rates = [*causes.values(), *history.fishing.values()]
    names = [*causes, *(f"{fleet} fishing" for fleet in history.fishing)]
    fishing = sum(history.fishing.values(), np.zeros_like(history.natural))
    most_caught = int((fishing * history.abundance).sum(axis=0).argmax())
    age = f"{history.ages[most_caught]}{'+' * (most_caught == len(history.ages) - 1)}"
    figure, (by_year, by_age) = new_panels(2, 2, 2.8)
    for axes, along, heights in (
        (by_year, history.years, [rate[:, most_caught] for rate in rates]),
        (by_age, history.ages, [rate[-1] for rate in rates]),
    ):
        for name, colour, height, bottom in zip(
            names, colours, heights, np.cumsum(heights, axis=0) - heights, strict=True
        ):
            axes.bar(along, height, bottom=bottom, color=colour, label=name.replace("_", " "))
    label(by_year, f"Mortality at age {age}", "instantaneous rate per year")
    label(by_age, f"Mortality in {history.years[-1]}", "instantaneous rate per year")
    by_age.set_xlabel("Age")
    legend(figure, by_year)
    latest = ", ".join(f"{name} {rate[-1, most_caught]:.2f}" for name, rate in zip(names, rates, strict=True))
    caption = f"Mortality by cause: over the years at age {age}, the age most caught, and at each age in the last year."
    return figure, caption, f"Mortality at age {age} in {history.years[-1]}: {latest}."


def _totals(fitted: pd.DataFrame, results: pd.DataFrame, weights_in: str) -> Drawn:
    groups = fitted[fitted.series.isin(["harvest", "index"])].groupby(["series", "fleet"])
    figure, panels = new_panels(len(groups), 2, 2.6)
    for axes, ((series, fleet), rows) in zip(panels, groups, strict=True):
        factor, measure = shown(1.0, rows.measure.iloc[0], weights_in)
        predicted = _series(results, f"predicted_{series}", fleet)
        axes.plot(predicted.year, predicted.value * factor, color=BLUE, label="model")
        axes.plot(
            rows.year.astype(int),
            rows.observed * factor,
            "o",
            color="black",
            markersize=3.5,
            label="observed",
        )
        label(axes, f"{fleet} {series}", measure)
    legend(figure, panels[0])
    errors = "; ".join(
        f"{fleet} {series} {np.abs(rows.predicted / rows.observed - 1).median():.0%}"
        for (series, fleet), rows in groups
    )
    return (
        figure,
        "Fit to harvests and indices. A fleet's harvest includes all that its settings add to it.",
        f"Observed and predicted totals by year. Median difference: {errors}.",
    )


def _ages(fleet: str, rows: pd.DataFrame) -> Drawn:
    """A small panel for each year, all laid out on one set of axes: thirty real ones take seconds to draw."""
    observed, predicted = (rows.pivot(index="year", columns="age", values=name) for name in ("observed", "predicted"))
    if rows.series.iloc[0] == "catch_at_age":
        observed, predicted = (table.div(observed.sum(axis=1), axis=0) for table in (observed, predicted))
    years, ages = list(observed.index), np.array(observed.columns, dtype=int)
    lines = -(-len(years) // (6 if len(years) <= 18 else 8))
    columns = -(-len(years) // lines)
    top = np.ceil(max(observed.max().max(), predicted.max().max()) * 5) / 5
    across, down = 1.15 * (ages[-1] - ages[0] + 1), 1.3 * top
    figure, (axes,) = new_panels(1, 1, 1.15 * lines + 0.3)
    bars, curves, floors = [], [], []
    for at, year in enumerate(years):
        x, y = ages + at % columns * across, -(at // columns) * down
        heights = observed.loc[year].fillna(0).to_numpy()
        bars += [
            [(a - 0.4, y), (a - 0.4, y + h), (a + 0.4, y + h), (a + 0.4, y)] for a, h in zip(x, heights, strict=True)
        ]
        curves.append(np.column_stack([x, y + predicted.loc[year].to_numpy()]))
        floors.append([(x[0] - 0.5, y + top), (x[0] - 0.5, y), (x[-1] + 0.5, y)])
        axes.text(x[-1] + 0.5, y + top, str(year), ha="right", va="top")
    axes.add_collection(PolyCollection(bars, color="#c4ccd3", linewidth=0, label="observed"))
    axes.add_collection(LineCollection(curves, color=BLUE, label="model"))
    axes.add_collection(LineCollection(floors, color="black", linewidth=0.8))
    marked, levels = ages[:: -(-len(ages) // (28 // columns))], [0, top / 2, top]
    axes.set_xticks(
        [age + at * across for at in range(columns) for age in marked], [str(age) for age in marked] * columns
    )
    axes.set_yticks(
        [level - at * down for at in range(lines) for level in levels], [f"{level:g}" for level in levels] * lines
    )
    axes.set(xlim=(ages[0] - 0.5, ages[0] + columns * across - 1), ylim=(-(lines - 1) * down, top))
    axes.set(xlabel=f"Age ({ages[-1]} includes older fish)", ylabel="Proportion")
    axes.spines[:].set_visible(False)
    legend(figure, axes)
    alt = f"Observed and predicted proportions at age for {fleet}, in {len(years)} years."
    return figure, f"{words(fleet)}: fit to the ages.", alt


def _unclipped(rows: pd.DataFrame) -> Drawn:
    groups = rows.groupby("fleet")
    figure, panels = new_panels(len(groups), 2, 2.6)
    for axes, (fleet, own) in zip(panels, groups, strict=True):
        fish = (
            own[["observed", "predicted"]]
            .mul(own.sample_size, axis=0)
            .assign(examined=own.sample_size)
            .groupby(own.year.astype(int))
            .sum()
        )
        axes.plot(fish.predicted / fish.examined, color=BLUE, label="model")
        axes.plot(fish.observed / fish.examined, "o", color="black", markersize=3.5, label="observed")
        label(axes, f"{fleet} unclipped fish", "proportion")
    legend(figure, panels[0])
    return (
        figure,
        "Fit to the share of unclipped fish.",
        "Observed and predicted share of unclipped fish by year.",
    )


def _drawn(results: pd.DataFrame, fitted: pd.DataFrame, history: History, weights_in: str) -> Iterator[Drawn]:
    yield _abundance(results, weights_in)
    yield _mortality(history)
    yield _totals(fitted, results, weights_in)
    for fleet, rows in fitted[fitted.series.isin(["ages", "catch_at_age"])].groupby("fleet"):
        yield _ages(fleet, rows)
    if not (clips := fitted[fitted.series == "unclipped"]).empty:
        yield _unclipped(clips)


def figures(
    unit: str, weights_in: str, results: pd.DataFrame, fitted: pd.DataFrame, history: dict[str, Any]
) -> Outcome:
    return Outcome({"figures": saved(unit, _drawn(results, fitted, History.read(history), weights_in))})
