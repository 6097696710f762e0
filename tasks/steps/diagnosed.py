"""What the steps of diagnostics share: the fit that they start from, its harvest rule, and their statistics."""

from collections.abc import Iterable
from dataclasses import asdict
from typing import Any

import pandas as pd

from models.diagnostics.baseline import Baseline, Statistic
from models.diagnostics.limit_draws import Rule
from schemas.settings.model import Model
from schemas.tables import TABLES
from tasks.steps.derived import yearly_tables
from tasks.steps.fit import resolved
from tasks.steps.limit import released_amounts


def opened(model: Model, baseline: dict[str, Any], pauly: pd.DataFrame | None = None, **others: Any) -> Baseline:
    return Baseline.read(resolved(model, pauly), baseline)


def under(prefix: str, inputs: dict[str, Any]) -> dict[str, Any]:
    return {name.partition("/")[2]: value for name, value in inputs.items() if name.startswith(f"{prefix}/")}


def harvest_rule(fit: Baseline, rule: dict[str, Any] | None, inputs: dict[str, Any]) -> Rule | None:
    if rule is None:
        return None
    own = under("rule", inputs)
    index, released = own.pop("index", None), released_amounts(rule["limit"], own.pop("last_year", None))
    harvest = yearly_tables(own, rule.get("derived_years")).tables.get("harvest")
    return Rule(
        fit.model,
        rule["limit"],
        TABLES["harvest"].conform(pd.DataFrame()) if harvest is None else harvest,
        None if index is None else pd.Series(index.catch_rate.to_numpy(float), index.year_class.to_numpy(int)),
        released,
    )


def statistic_rows(**diagnostics: Iterable[Statistic]) -> pd.DataFrame:
    rows = [{"diagnostic": name, **asdict(each)} for name, statistics in diagnostics.items() for each in statistics]
    return pd.DataFrame(rows)
