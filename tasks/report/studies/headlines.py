"""A study's main table, for its report and the screen, and how its numbers are written."""

from collections.abc import Container

import pandas as pd

from schemas.measures import shown

# Each metric's heading. `{}` is the measure of weight.
HEADINGS = {
    "mean_yield_kg": "Yield ({})",
    "total_yield_kg": "Yield ({})",
    "yield_cv": "CV of yield",
    "total_yield_cv": "CV of yield",
    "percent_yield_change": "Yearly change in yield (%)",
    "mean_f": "F",
    "percent_years_limit_not_taken": "Years limit not taken (%)",
    "percent_trap_yield": "Trap nets' share (%)",
    "mean_ssb_kg": "Spawning biomass ({})",
    "percent_unfished_ssb": "Spawners (% of unfished)",
    "total_percent_unfished_ssb": "Spawners (% of unfished)",
    "percent_spr": "Spawners per recruit (%)",
    "percent_years_depleted": "Years depleted (%)",
    "worst_percent_years_depleted": "Years depleted, worst stock (%)",
}
HEADLINES = {
    "gear": ["mean_yield_kg", "yield_cv", "percent_trap_yield", "mean_ssb_kg", "percent_unfished_ssb"],
    "mixing": ["total_yield_kg", "total_yield_cv", "total_percent_unfished_ssb", "worst_percent_years_depleted"],
}
PERFECT = "perfect information"


def heading(metric: str, weights_in: str) -> str:
    return HEADINGS[metric].format(weights_in)


def factor(metric: str, weights_in: str) -> float:
    return shown(1.0, "kg", weights_in)[0] if metric.endswith("_kg") else 1.0


def written(metric: str, value: float, weights_in: str) -> str:
    """Weights go to three figures, which is as much as a simulation knows."""
    if pd.isna(value):
        return "-"
    if metric.endswith("_kg"):
        weight = float(f"{value * factor(metric, weights_in):.3g}")
        return f"{weight:,.0f}" if weight >= 100 or weight < 0.001 else f"{weight:g}"
    return f"{value:.0f}" if "percent" in metric else f"{value:.3f}" if metric.endswith("re") else f"{value:.2f}"


def of_metric(rows: pd.DataFrame, metric: str) -> pd.Series:
    return rows.value[rows.metric == metric]


def failed_fits(rows: pd.DataFrame) -> str:
    fits, failed = (of_metric(rows, metric).sum() for metric in ("fits", "failed_fits"))
    return f"{failed:,.0f} of {fits:,.0f}"


def headlines(
    kind: str, results: dict[str, pd.DataFrame], weights_in: str, perfect: Container[str] = ()
) -> tuple[list[str], list[list[str]]]:
    """The headers, and a row of medians for each scenario."""
    headers = ["Scenario", "Replicates", *(heading(metric, weights_in) for metric in HEADLINES[kind])]
    table = []
    for name, rows in results.items():
        medians = [written(metric, of_metric(rows, metric).dropna().median(), weights_in) for metric in HEADLINES[kind]]
        dwindles = kind == "gear" and of_metric(rows, "collapsed").mean() >= 0.5
        table.append([f"{name} (collapses)" if dwindles else name, f"{rows.replicate.max():,}", *medians])
        table[-1] += [PERFECT if name in perfect else failed_fits(rows)] if kind == "mixing" else []
    return headers + (["Failed fits"] if kind == "mixing" else []), table
