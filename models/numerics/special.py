"""Special functions in a form that can be traced."""

import numpy as np

from models.arrays import Array

_SHIFT = 8


def logistic(x: Array) -> Array:
    """1 / (1 + exp(-x)), written so that neither it nor its gradient overflows."""
    return 0.5 + 0.5 * np.tanh(0.5 * x)


def log_gamma(x: Array) -> Array:
    """ln Gamma(x) for x > 0, to 1e-11: Stirling's series at x + 8, brought back by the recurrence."""
    product = x
    for step in range(1, _SHIFT):
        product = product * (x + step)
    z = x + _SHIFT
    w = 1 / (z * z)
    series = (1 / 12 - w * (1 / 360 - w * (1 / 1260 - w * (1 / 1680 - w / 1188)))) / z
    return (z - 0.5) * np.log(z) - z + 0.5 * np.log(2 * np.pi) + series - np.log(product)
