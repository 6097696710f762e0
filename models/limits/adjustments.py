"""From the model's limit to the actual one, a line at a time."""

from dataclasses import dataclass

from schemas.faults import refuse
from schemas.settings.adjustments import (
    AdjustmentBase,
    CapOnChange,
    CarryOver,
    Floor,
    Guideline,
    LastYears,
    Share,
    UnmodelledFish,
)
from schemas.settings.limits import LimitBase

# Amounts by party. A limit with no allocation has the one party None.
Amounts = dict[str | None, float]


@dataclass(frozen=True)
class Line:
    item: str
    amounts: Amounts  # the limit after this line
    reason: str | None


def allocate(total: float, limit: LimitBase) -> Amounts:
    return {name: total * party.share for name, party in limit.parties.items()} or {None: total}


def _with_total(amounts: Amounts, total: float, limit: LimitBase) -> Amounts:
    """A new total, split as the limit stands or, if that is zero, by the parties' shares."""
    now = sum(amounts.values())
    return {name: amount * total / now for name, amount in amounts.items()} if now else allocate(total, limit)


def _last_limit(adjustment: LastYears, limit: LimitBase, released: Amounts) -> float:
    """As stated, or else as released; there, the party None is the total."""
    party = adjustment.from_ if isinstance(adjustment, CarryOver) else None
    if adjustment.last_limit is not None:
        return adjustment.last_limit * limit.to_stored
    if party not in released:
        what = f"no release holds last year's limit{f' of {party}' if party else ''} in {limit.stored_measure}."
        raise refuse('setting "limit.adjustments"', what, "Release last year's run, or state `last_limit`.")
    return released[party]


def _adjusted(amounts: Amounts, adjustment: AdjustmentBase, limit: LimitBase, released: Amounts) -> Amounts:
    total, to_stored = sum(amounts.values()), limit.to_stored
    if isinstance(adjustment, Share | UnmodelledFish):
        factor = adjustment.share if isinstance(adjustment, Share) else 1 / (1 - adjustment.share)
        return {name: amount * (factor if adjustment.party in (None, name) else 1) for name, amount in amounts.items()}
    if isinstance(adjustment, Floor | Guideline):

        def applied(now: float, stated: float) -> float:
            return max(now, stated * to_stored) if isinstance(adjustment, Floor) else stated * to_stored

        if adjustment.amount is not None:
            return _with_total(amounts, applied(total, adjustment.amount), limit)
        return amounts | {name: applied(amounts[name], stated) for name, stated in adjustment.amounts.items()}
    if isinstance(adjustment, CarryOver):
        unused = max(0.0, _last_limit(adjustment, limit, released) - adjustment.last_harvest * to_stored)
        added: Amounts = {adjustment.to: unused} if adjustment.to else allocate(unused, limit)
        return {name: amount + added.get(name, 0.0) for name, amount in amounts.items()}
    assert isinstance(adjustment, CapOnChange)
    last = _last_limit(adjustment, limit, released)
    return _with_total(amounts, min(max(total, last * (1 - adjustment.most)), last * (1 + adjustment.most)), limit)


def adjust(model_limit: Amounts | None, limit: LimitBase, year: int, released: Amounts) -> list[Line]:
    """A line for each adjustment. One that is not in force keeps its line, so that its absence is seen."""
    amounts = model_limit or allocate(0.0, limit)
    unset = set() if model_limit else set(amounts)
    lines = []
    for adjustment in limit.adjustments:
        if not adjustment.in_force(year):
            lines.append(Line(adjustment.kind, amounts, f"Not in force in {year}: {adjustment.reason}"))
            continue
        if isinstance(adjustment, Guideline):
            unset -= set(adjustment.amounts or amounts)
        amounts = _adjusted(amounts, adjustment, limit, released)
        lines.append(Line(adjustment.kind, amounts, adjustment.reason))
    if unset:
        whose = "" if None in unset else f" for {', '.join(sorted(map(str, unset)))}"
        what = f"with no model, nothing sets the limit{whose} in {year}."
        raise refuse('setting "limit.adjustments"', what, "Add a guideline that is in force in that year.")
    return lines


def split_among_fleets(
    amounts: Amounts, limit: LimitBase, modelled: dict[str, float], recent: dict[str, float]
) -> dict[str, float]:
    """Each party's limit, split as its fleets' model limits are or, where those are zero, as at recent F."""
    groups = [(party.fleets, amounts[name]) for name, party in limit.parties.items() if party.fleets]
    split: dict[str, float] = {}
    for fleets, amount in groups or [(list(modelled), sum(amounts.values()))]:
        basis = modelled if any(modelled[fleet] for fleet in fleets) else recent
        whole = sum(basis[fleet] for fleet in fleets)
        if whole or not amount:
            split |= {fleet: amount and amount * basis[fleet] / whole for fleet in fleets}
    return split


def modelled_fish(amounts: Amounts, limit: LimitBase, year: int) -> Amounts:
    """The part of a limit that is the modelled stock. Other fish come up in the same nets, and need no effort."""
    for adjustment in limit.adjustments:
        if isinstance(adjustment, UnmodelledFish) and adjustment.in_force(year):
            kept = 1 - adjustment.share
            amounts = {
                name: amount * (kept if adjustment.party in (None, name) else 1) for name, amount in amounts.items()
            }
    return amounts
