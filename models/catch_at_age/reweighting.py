"""How far a component's assumed variance is from that of its own residuals."""

import numpy as np

from models.catch_at_age.evaluation import Comparison, Evaluation
from schemas.faults import refuse


def francis_factor(ages: Comparison) -> float:
    """What to multiply sample sizes by, so that errors in mean age have unit variance (Francis 2011, TA1.8)."""
    sampled = ages.counted[:, 0] > 0
    if sampled.sum() < 3:
        raise refuse(f'setting "{ages.component}.francis"', "it needs three years of ages.", "Remove it.")
    age = np.array(ages.ages, dtype=float)
    expected = ages.predicted[sampled] @ age
    variance = ages.predicted[sampled] @ age**2 - expected**2
    errors = (ages.observed[sampled] @ age - expected) / np.sqrt(variance / ages.counted[sampled, 0])
    return float(1 / errors.var(ddof=1))


def factor(evaluation: Evaluation, component: str) -> float:
    """What to multiply the component's SD or sample sizes by; 1 when they agree with its residuals."""
    if term := evaluation.normal_terms.get(component):
        standardised = (term.residuals / term.sd(evaluation.sigma))[term.counted > 0]
        return float(np.sqrt(np.mean(standardised**2))) if standardised.size else 1.0
    return francis_factor(next(each for each in evaluation.comparisons if each.component == component))
