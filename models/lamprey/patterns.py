"""Analysis of variance of square-root wounds by length class, region and year (Sitar 1996, equation 1)."""

from itertools import combinations

import numpy as np
import pandas as pd
from scipy import stats
from statsmodels.regression.linear_model import WLS

from models.lamprey.sample import cell_means
from schemas.faults import refuse

_FACTORS = {"length_class": "class", "region": "region", "year": "year"}
Term = tuple[str, ...]


def _lack_of_fit(cells: pd.DataFrame, terms: list[Term]) -> tuple[float, int]:
    """A model's sum of squares about the cell means, and its rank.

    Cell means weighted by their fish give the same sums as the fish themselves, from far fewer rows.
    """
    levels = [cells.groupby(list(term)).ngroup() for term in terms]
    design = np.column_stack([np.ones(len(cells)), *map(pd.get_dummies, levels)]).astype(float)
    basis, sizes, _ = np.linalg.svd(design, full_matrices=False)
    basis = basis[:, sizes > sizes[0] * 1e-9]  # of full rank, whichever cells are empty
    return float(WLS(cells["mean"].to_numpy(), basis, weights=cells.fish.to_numpy()).fit().ssr), basis.shape[1]


def analysis_of_variance(fish: pd.DataFrame) -> pd.DataFrame:
    """Type II tests, by term: each after all the terms that do not contain it. A factor with one level is left out."""
    cells = cell_means(fish, np.sqrt(fish.wounds), list(_FACTORS)).reset_index()
    residual, residual_df = cells.squares.sum(), cells.fish.sum() - len(cells)
    if len(cells) < 2 or residual_df <= 0 or residual <= 0:
        what = "the analysis of variance needs two cells, and wounds that vary within a cell."
        raise refuse('setting "lamprey.patterns"', what, "Name more units or classes, or remove it.")
    factors = [factor for factor in _FACTORS if cells[factor].nunique() > 1]
    terms = [term for size in range(len(factors)) for term in combinations(factors, size + 1)]
    rows = {}
    for term in terms:
        others = [other for other in terms if not set(term) <= set(other)]
        (before, rank_before), (after, rank) = _lack_of_fit(cells, others), _lack_of_fit(cells, [*others, term])
        if df := rank - rank_before:
            squares = max(before - after, 0.0)
            f = squares / df / (residual / residual_df)
            name = "_by_".join(_FACTORS[factor] for factor in term)
            rows[name] = {"sum_of_squares": squares, "df": df, "f": f, "p": stats.f.sf(f, df, residual_df)}
    rows["residual"] = {"sum_of_squares": residual, "df": residual_df}
    return pd.DataFrame.from_dict(rows, orient="index")
