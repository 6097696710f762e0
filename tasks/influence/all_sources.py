"""The step `all_sources`: a limit's interval with the error of its inputs and assumptions, beside the fit's own."""

from collections.abc import Collection, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from models.arrays import Array, Arrays
from models.catch_at_age.evaluation import Quantity
from models.diagnostics.baseline import Statistic, random_for
from models.diagnostics.intervals import summarise_draws
from models.diagnostics.limit_draws import Limits, Rule
from models.history import History
from models.influence.decisions import decision_rows
from models.influence.refitting import Refits
from schemas.faults import LakestockError
from schemas.settings.walleye import SlidingF
from tasks.engine.step import Outcome
from tasks.influence.cells import Reader
from tasks.influence.chain import Chain, is_records
from tasks.influence.declared import TABLE, Declared
from tasks.influence.fitted import Fitted
from tasks.influence.numbers import member_at, numbers_at, paths, replaced
from tasks.influence.ranges import Ranged, Uncertain, stated_ranges
from tasks.influence.sampled import BORROWED, KEYS, TAGS, WOUNDS, Sampled, one_draw, together
from tasks.steps.diagnosed import rule_of, statistic_rows
from tasks.steps.intervals import no_draws
from tasks.steps.memory import require_room
from tasks.steps.walleye import at_age

METHOD, FIT, REGRESSION = "all_sources", "fit", "recruit_regression"
_ALONE = 250  # draws of each source by itself, for its share
_BYTES_A_DRAW = 15_000  # with its inputs, limit and stock, in a model of ten years
_LABELS = {
    FIT: "the fit to harvest, effort, surveys and ages",
    WOUNDS: "the sampling of lamprey wounds",
    KEYS: "the sampling of lengths at age, for lamprey",
    TAGS: "the sampling of tag returns",
    BORROWED: "what is borrowed from another unit's fit",
    REGRESSION: "the regression of recruits on their index",
}
# Their error is the fit's own or the regression's, so it is never drawn again.
_FITTED_TO = {
    "harvest", "age_composition", "effective_sample_size", "survey_catch", "survey_effort", "survey_index", "fin_clips",
    "recruitment_cv", "recruit_index", "abundance_range_supplied", "stock_rates_supplied",
}  # fmt: skip


class Draws:
    """A draw is the stock's history as one vector, which each source changes in turn before the rule is applied."""

    def __init__(
        self,
        chain: Chain,
        rule: dict[str, Any],
        given: dict[str, Any],
        uncertain: Uncertain,
        hold: Collection[str],
        count: int,
        seed: int,
    ) -> None:
        self.chain, self.count, self.hold, self.unit = chain, count, hold, chain.nodes[-1].name.unit
        self.node = node = next(node for node in reversed(chain.nodes) if node.slot("history") in chain.values)
        self._written, results = chain.values[node.slot("history")], chain.values[node.slot("results")]
        self._shapes = {path: np.shape(member_at(self._written, path)) for path in paths(self._written, grids=True)}
        cells = {
            (node.slot("history"), path): np.arange(np.prod(shape, dtype=int)) for path, shape in self._shapes.items()
        }
        cells[node.slot("results"), ("value",)] = np.flatnonzero(results.quantity == "spawning_biomass")
        self._read = Reader(chain.values, cells)
        self.base, self.sampled = self._read(chain.values), Sampled(chain, count, seed, hold).up_to(node)
        fitted, history = Fitted(chain, node) if node.is_fit else None, History.read(self._written)
        last = results[results.year == history.years[-1]]
        self.rule = rule_of(fitted.estimates.model if fitted else None, history, rule, given)
        self._refits, self.data, self._errors = None, dict[str, Arrays](), None
        if fitted:
            self._refits = Refits(fitted.estimates, lambda evaluation: fitted.outputs(evaluation, cells))
            self.data, self._errors = self.sampled.data(fitted), self._refits.errors(random_for(seed, "hessian"), count)
        else:
            recruits = (
                results[results.quantity == "recruits"].astype({"year": int}).set_index("year").value.sort_index()
            )
            self.rule = replace(self.rule, selectivity=at_age(last, "selectivity"), recruits=recruits)
            self._errors = self._of_range(last, random_for(seed, "range").standard_normal(count))
        self._all_data = together(self.data)
        stated = stated_ranges(chain, uncertain, hold).items()
        self.ranged = {name: Ranged(name, own, count, seed).follow(chain, node, self._read) for name, own in stated}
        drawn = isinstance(self.rule.settings, SlidingF) and REGRESSION not in hold
        self._seed, self.sources = (
            seed,
            [*[FIT] * (self._errors is not None), *self.data, *[REGRESSION] * drawn, *self.ranged],
        )

    def _of_range(self, last: pd.DataFrame, errors: Array) -> Array | None:
        """An outside assessment's last abundance, lognormal between its low and high. As there, ages move together."""
        low, middle, high = (at_age(last, f"abundance{level}") for level in ("_low", "", "_high"))
        if low is None or middle is None or high is None:
            return None
        apart = getattr(self.rule.settings, "range_standard_errors", 1.0)
        spread = np.sqrt(np.log1p(((high - low) / (2 * apart) / np.where(middle > 0, middle, 1)) ** 2))
        changes = np.zeros((self.count, *self._shapes["abundance",]))
        changes[:, -1] = middle * np.expm1(errors[:, None] * spread)
        parts = self._read.spread(np.zeros((self.count, len(self.base))))
        parts[self.node.slot("history"), ("abundance",)] = changes.reshape(self.count, -1)
        return np.hstack([parts[part][:, own] for part, own in self._read.positions.items()])

    def _outputs(self, at: int, sources: Collection[str]) -> Array:
        error = self._errors[at] if self._errors is not None and FIT in sources else 0.0
        every = len(sources) == len(self.sources)
        changes = (
            self._all_data if every else together({name: own for name, own in self.data.items() if name in sources})
        )
        outputs: Array | None = self.base + error if self._refits is None else self.base
        if self._refits and (changes or FIT in sources):
            outputs = self._refits.outputs(one_draw(changes, at), error, exact=every)
        if outputs is None:
            raise LakestockError("The model cannot be fitted to this draw of its inputs.")
        for name in (name for name in self.ranged if name in sources):
            outputs = self.ranged[name].applied(outputs, at)
        return outputs

    def _history(self, outputs: Array) -> tuple[History, Array]:
        written, start = self._written, 0
        for path, shape in self._shapes.items():
            end = start + int(np.prod(shape))
            written, start = (
                replaced(written, path, outputs[start:end].reshape(shape) if shape else float(outputs[start])),
                end,
            )
        return History.read(written), outputs[start:]

    def _rule(self, at: int, sources: Collection[str]) -> Rule:
        rule = self.rule
        for name in (name for name in self.ranged if name in sources):
            rule = self.ranged[name].in_rule(rule, self.unit, at)
        if rule.stocked and (link := self.node.links.get("stocked")):  # recruits to come move as the fit's do
            rows, part = self.chain.values[link.slot], (link.slot, ("fish",))
            changes = (
                parts[part][at] for name, parts in self.sampled.changes.items() if name in sources and part in parts
            )
            rule = replace(
                rule, stocked=dict(zip(map(int, rows.year), sum(changes, numbers_at(rows, ("fish",))), strict=True))
            )
        return rule

    def draw(self, at: int, sources: Collection[str]) -> tuple[list[Quantity], Limits]:
        history, spawning = self._history(self._outputs(at, sources))
        scatter = random_for(self._seed, REGRESSION, at) if REGRESSION in sources else None
        return _tracked(history, spawning) if self._refits else [], self._rule(at, sources).limits(history, scatter)

    def attempts(self, sources: Collection[str], count: int) -> Iterator[tuple[list[Quantity], Limits] | str]:
        for at in range(count):
            try:
                yield self.draw(at, sources)
            except LakestockError as error:
                yield str(error)

    def held(self) -> dict[str, str]:
        """All that the limit rests on and that is not drawn, in words."""
        chain, found = self.chain, dict(self.sampled.held)
        found |= {name: _LABELS[name] for name in self.hold if name in _LABELS and self._has(name)}
        read = {slot for node in chain.nodes if node not in chain.on_records for slot in node.slots}
        read |= {
            slot for node in chain.on_records for slot in node.slots if slot.startswith(TABLE) and not is_records(slot)
        }
        for slot in sorted(read - self.sampled.drawn):
            table = slot.rpartition("/")[2]
            if (
                (slot.startswith(TABLE) or chain.is_derived(slot))
                and table not in _FITTED_TO
                and len(chain.values[slot])
            ):
                found[table] = table.replace("_", " ")
        if not self._refits and self._errors is not None:
            found["abundance_supplied"] = "supplied abundance before the last year"
        if any(node.name.step == "borrowed_creel" for node in chain.nodes):
            found["borrowed_creel"] = "a borrowed creel survey, beyond the harvest's own SD"
        drawn = {each for ranged in self.ranged.values() for each in ranged.values}
        fixed = [each for each in chain.assumptions if each.value and each.is_of_nature and each not in drawn]
        found |= {each.group: f"`{each.group}`" for each in fixed if each.unit == self.unit}
        for unit in sorted({each.unit for each in fixed} - {self.unit}):
            parts = dict.fromkeys(each.setting.partition(".")[0] for each in fixed if each.unit == unit)
            found[unit] = f"what {unit} fixes under `{'`, `'.join(parts)}`"
        return found | {"projection": "how the limit's year will differ from the recent means"}

    def _has(self, source: str) -> bool:
        steps = [node.name.step for node in self.chain.nodes]
        lamprey = any("wound" in slot for slot in self.sampled.drawn)
        return {BORROWED: steps.count("fit") > 1, TAGS: "tag_returns" in steps, REGRESSION: REGRESSION in steps}.get(
            source, lamprey
        )


def _tracked(history: History, spawning_biomass: Array) -> list[Quantity]:
    """As `Baseline.tracked`."""
    fishing = sum(history.fishing.values(), 0 * history.natural)
    fished = history.abundance[:, np.argmax(fishing.sum(axis=0) > 0) :].sum(axis=1)
    return [
        Quantity("stock", None, spawning_biomass, "kg")
        if len(spawning_biomass)
        else Quantity("stock", None, fished, "fish"),
        Quantity("peak_f", None, fishing.max(axis=1), "per year"),
        Quantity("recruits", None, history.abundance[:, 0], "fish"),
    ]


def _shares(draws: Draws) -> Iterator[dict[str, Any]]:
    sds = {}
    for source in draws.sources:
        found = draws.attempts([source], min(_ALONE, draws.count))
        sds[source] = float(np.std([sum(each[1].model.values()) for each in found if not isinstance(each, str)] or [0]))
    total, own = sum(sd**2 for sd in sds.values()), {"measure": draws.rule.measure}
    labels = _LABELS | ({} if draws.node.is_fit else {FIT: "the outside assessment's range of abundance"})
    for source, sd in sorted(sds.items(), key=lambda item: -item[1]):
        share = sd**2 / total if total > 1e-12 else None
        yield own | {
            "source": source,
            "held": False,
            "label": labels.get(source, f"`{source}`"),
            "share": share,
            "sd": sd,
        }
    yield from (own | {"source": name, "held": True, "label": label} for name, label in draws.held().items())


@np.errstate(all="ignore")
def all_sources(
    steps: list[Declared],
    rule: dict[str, Any],
    uncertain: Uncertain,
    hold: list[str],
    limit_draws: int,
    seed: int,
    **given: Any,
) -> Outcome:
    chain = Chain(steps, {name: value for name, value in given.items() if not name.startswith("rule/")})
    if any((chain.values[node.slot("fits")].smallest_eigenvalue <= 0).any() for node in chain.nodes if node.is_fit):
        return no_draws(METHOD, "The fit, or one that it borrows from, has no covariance to draw from.")
    require_room("diagnostics.limit_draws", f"{limit_draws:,} draws", limit_draws * _BYTES_A_DRAW)
    draws = Draws(chain, rule, given, uncertain, hold, limit_draws, seed)
    if not draws.sources:
        return no_draws(METHOD, "Nothing that the limit rests on has a stated error, so there is nothing to draw.")
    attempts, (_, fitted) = list(draws.attempts(draws.sources, limit_draws)), draws.draw(0, [])
    drawn = [each for each in attempts if not isinstance(each, str)]
    refusals = [each for each in attempts if isinstance(each, str)]
    years, limits = chain.values[draws.node.slot("history")]["years"], [each for _, each in drawn]
    rows, statistics = summarise_draws(years, [each for each, _ in drawn], draws.rule, fitted, limits, refusals)
    remarks = [remark for ranged in draws.ranged.values() for remark in ranged.remarks()]
    remarks += [
        f'`diagnostics.uncertain` names "{name}", which is no fixed number that this limit rests on.'
        for name in uncertain.get(draws.unit or "", {})
        if name not in draws.ranged
    ]
    statistics += [Statistic("remark", str(number), None, remark) for number, remark in enumerate(remarks, start=1)]
    outputs = {
        "intervals": pd.DataFrame(rows).assign(method=METHOD),
        "diagnostics": statistic_rows(all_sources=statistics),
    }
    if any(row["quantity"] == "model_limit" for row in rows):
        outputs["variance_shares"] = pd.DataFrame(_shares(draws))
        outputs["decisions"] = pd.DataFrame(decision_rows(draws.rule, fitted, limits))
    return Outcome(outputs)
