"""Project a unit's scenarios."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import pandas as pd

from models.catch_at_age.fit import fit
from models.history import History
from models.limits.model_limit import Limiter
from models.records.supplied import DerivedYears
from models.scenarios import outcomes
from models.scenarios.draws import drawn_bases
from models.scenarios.future import Basis, Future
from models.spread import Spread
from schemas.faults import refuse
from schemas.results import PUBLISHED
from schemas.settings.limits import ModelRule
from schemas.settings.model import Model
from schemas.settings.scenarios import Scenarios
from schemas.settings.walleye import SlidingF
from schemas.tables import TABLES
from tasks.engine.step import Outcome
from tasks.steps.derived import yearly_tables
from tasks.steps.fit import model_data, resolved
from tasks.steps.memory import require_room
from tasks.steps.projection import by_year
from tasks.steps.walleye import at_age, forecast

_OF_THE_FIT = "fit/"  # the fit's own inputs, to draw its parameters
_BYTES_A_ROW, _BYTES_A_DRAW = 200, 24  # for each series, year and scenario


def _require_room(future: Future, settings: Scenarios) -> None:
    count = len(settings.fishing) * len(settings.lamprey) * len(settings.stocking)
    years = settings.last_year - future.history.years[-1]
    series = len(outcomes.measured(future.past(-1), settings.spawners_from_age))
    draws = settings.uncertainty.draws if settings.uncertainty else 0
    what = f"{count:,} scenarios of {years:,} years" + f", with {draws:,} draws," * bool(draws)
    size = count * years * series * (_BYTES_A_ROW + _BYTES_A_DRAW * draws)
    require_room("scenarios", what, size, "Ask for fewer of one of them.")


def _drawn(basis: Basis, settings: Scenarios, inputs: dict[str, Any]) -> Iterable[Basis]:
    if not (uncertainty := settings.uncertainty):
        return []
    if uncertainty.hold_parameters or basis.model is None:
        return [basis] * uncertainty.draws
    model = resolved(basis.model, inputs.pop("pauly", None))
    return drawn_bases(basis, fit(model, model_data(model, **inputs)), uncertainty)


def scenarios(
    settings: Scenarios,
    limit: ModelRule | SlidingF | None,
    history: dict[str, Any],
    estimates: pd.DataFrame,
    model: Model | None = None,
    forecasts: pd.DataFrame | None = None,
    derived_years: dict[str, DerivedYears] | None = None,
    stocked: pd.DataFrame | None = None,
    spread: dict[str, Any] | None = None,
    **inputs: Any,
) -> Outcome:
    if isinstance(limit, ModelRule) and limit.from_release:
        what = "they would start from today's fit, and the limit from a release's."
        raise refuse('setting "scenarios"', what, "Run them without `limit.from_release`.")
    of_fit = {name.removeprefix(_OF_THE_FIT): inputs.pop(name) for name in list(inputs) if name.startswith(_OF_THE_FIT)}
    yearly, past = yearly_tables(inputs, derived_years), History.read(history)
    wild = estimates[estimates.quantity == "wild_recruits"].sort_values("year").value.to_numpy(float)
    basis = Basis(
        past,
        model,
        limit,
        yearly.tables.get("harvest", TABLES["harvest"].conform(pd.DataFrame())),
        wild if len(wild) else None,
        {} if forecasts is None else forecast(forecasts),
        at_age(estimates, "selectivity"),
        by_year(stocked),
    )
    if spread is not None and isinstance(limit, ModelRule):
        limiter = Limiter(model, limit, past, basis.harvest, basis.stocked)
        basis = replace(basis, stock_errors=limiter.errors(Spread.read(spread)))
    future, from_age = Future(basis, settings), settings.spawners_from_age
    _require_room(future, settings)
    cuts = outcomes.trade_off_rows(future, settings.trade_off, from_age) if settings.trade_off else []
    before = (future.past(at) for at in range(len(past.years)))
    outputs = {
        "scenarios": outcomes.scenario_rows(future, settings, _drawn(basis, settings, of_fit)),
        "trade_offs": PUBLISHED["trade_offs"].conform(pd.DataFrame(cuts)),
        "past": pd.DataFrame(
            {"year": stock.year, "quantity": quantity, "value": value}
            for stock in before
            for (quantity, fleet, _), value in outcomes.measured(stock, from_age).items()
            if fleet is None
        ),
    }
    return Outcome(outputs, yearly.links, yearly.notes)
