"""A gear's selectivity by year and age."""

import numpy as np

from models.arrays import Array
from models.catch_at_age.curves import FORMS
from models.catch_at_age.evaluation import Evaluation
from models.catch_at_age.parameters import Default
from schemas.settings.selectivity import BorrowedSelectivity, SelectivityByAge

_SMALLEST_X = 1e-6  # age 0 has no log


def _commonest_age(evaluation: Evaluation, name: str) -> int:
    """As a position among the model's ages; a third of the way along for a gear with no age data."""
    data = evaluation.model.gears[name].ages
    if data is None:
        return len(evaluation.ages) // 3
    below_plus_group = evaluation.known[f"{name}/age_shares"].sum(axis=0)[:-1]
    return evaluation.ages.index(evaluation.model.compared_ages(data)[int(below_plus_group.argmax())])


def _mode_and_step(x: Array, commonest: int) -> tuple[float, float]:
    mode = float(x[max(commonest, 1)])
    step = (x[min(commonest + 1, len(x) - 1)] - x[0]) / min(commonest + 1, len(x) - 1)
    return mode, max(float(step), 0.02 * mode)


def selectivity(evaluation: Evaluation, name: str) -> Array:
    settings = evaluation.model.gears[name].selectivity
    path = f"{evaluation.model.path(name)}.selectivity"
    if isinstance(settings, BorrowedSelectivity):
        return evaluation.data[f"{name}/borrowed_selectivity"]
    if isinstance(settings, SelectivityByAge):
        default = Default(0.5, phase=1, bounds=(1e-6, 100.0))
        return evaluation.at_age(f"{path}.at_age", f"{name} selectivity", settings.at_age, lambda _: default)

    if settings.of == "length":
        x, typical = evaluation.data["length"], evaluation.known["length"].mean(axis=0)
    else:
        x = typical = np.maximum(np.array(evaluation.ages, dtype=float), _SMALLEST_X)
    form = FORMS[settings.form]
    parameters = {}
    for parameter, start in form.starts(*_mode_and_step(typical, _commonest_age(evaluation, name))).items():
        meaning = f"the {parameter.replace('_', ' ')} of {name} selectivity"
        default = Default(start, phase=2, bounds=(start / 100, start * 100))
        parameters[parameter] = evaluation.yearly(
            f"{path}.{parameter}", meaning, getattr(settings, parameter), default
        )[:, None]
    values = form.curve(x, **parameters)
    if settings.relative_to is None:
        return values
    return values / form.curve(np.asarray(settings.relative_to), **parameters)
