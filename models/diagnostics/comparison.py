"""A unit's named models beside its base model: AIC, and likelihood-ratio tests where one nests the other."""

from dataclasses import dataclass
from typing import Any

from scipy.special import chdtrc

from models.diagnostics.refits import SAME_OPTIMUM
from schemas.settings.base import Settings, flattened
from schemas.settings.model import Model
from schemas.settings.parameters import Prior

_SEARCH = ("start", "lower", "upper", "phase")  # these steer the search, and leave the likelihood alone
_REPORTING = ("acceptance", "totals_from_age")


@dataclass(frozen=True)
class Candidate:
    model: Model
    status: str
    negative_log_likelihood: float
    parameters: set[str]  # without random effects
    evidence: object  # equal for two models whose likelihoods have the same data, components and weights


def weighting(model: Model) -> object:
    """What a likelihood leaves out of its constants, and so must be the same in two that are compared."""
    weights = {path: vars(part)["weight"] for path, part in model.parts(Settings) if vars(part).get("weight", 1) != 1}
    return weights, dict(model.parts(Prior))


def _structure(model: Model) -> dict[str, Any]:
    return {
        path: value
        for path, value in flattened(model.written())
        if path.rpartition(".")[2] not in _SEARCH and not path.startswith(_REPORTING)
    }


def nests(larger: Candidate, smaller: Candidate) -> bool:
    """Only where the settings differ in nothing but the parameters that the larger one adds."""
    added = {name.partition("[")[0] for name in larger.parameters - smaller.parameters}
    # A constant is the case of time blocks that are all alike.
    split = {name for name in smaller.parameters - larger.parameters if name in added}
    if len(larger.parameters) <= len(smaller.parameters) or not smaller.parameters - split <= larger.parameters:
        return False
    one, other = _structure(larger.model), _structure(smaller.model)
    differing = [path for path in one | other if one.get(path) != other.get(path)]
    return all(any(path == name or path.startswith(f"{name}.") for name in added) for path in differing)


def compare(base: Candidate, other: Candidate) -> dict[str, Any]:
    if base.evidence != other.evidence:
        return {"note": "Its data, components or weights differ from base's, so the likelihoods cannot be compared."}
    gain = base.negative_log_likelihood - other.negative_log_likelihood
    added = len(other.parameters) - len(base.parameters)
    row: dict[str, Any] = {"aic_change": 2 * (added - gain)}
    notes = []
    ratio = 2 * gain if added > 0 else -2 * gain
    if not (nests(other, base) or nests(base, other)):
        notes.append("The settings do not show that one model nests the other, so there is no test.")
    elif ratio < -2 * SAME_OPTIMUM:
        notes.append("The larger model fits worse, so it has missed its optimum or does not nest the other.")
    else:
        ratio = max(ratio, 0.0)
        row |= {"likelihood_ratio": ratio, "degrees_of_freedom": abs(added), "p_value": chdtrc(abs(added), ratio)}
    if {base.status, other.status} != {"accepted"}:
        notes.append("One of the two fits is flagged, so these figures are only a guide.")
    return row | {"note": " ".join(notes) or None}
