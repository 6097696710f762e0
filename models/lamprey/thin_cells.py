"""Wounding rates for cells with too few fish, from an additive model of the others (Sitar 1996, equation 3)."""

import numpy as np
import pandas as pd

from models.arrays import Array
from models.lamprey.length_classes import CELL
from schemas.faults import refuse
from schemas.settings.lamprey import LengthClassWounds


def additive_prediction(known: pd.DataFrame, wanted: pd.MultiIndex, least_variance: float) -> Array:
    """W = region + year + class, weighted by 1 / max(variance of the mean, least variance), and floored at 0.

    A cell is NaN if the known cells do not fix it, as when its year has none of them.
    """
    # Where a table gives no standard error, wounds are taken as Poisson, as in the thesis's analysis of variance.
    variance = (known.wounds_se**2).fillna(known.wounds_per_fish / known.fish_examined)
    root_weight = np.maximum(variance.to_numpy(float), least_variance) ** -0.5
    design = pd.get_dummies(known.index.append(wanted).to_frame().astype(str)).to_numpy(float)
    fitted, asked = design[: len(known)] * root_weight[:, None], design[len(known) :]
    inverse = np.linalg.pinv(fitted, rtol=1e-10)
    estimable = np.isclose(asked @ inverse @ fitted, asked, atol=1e-6).all(axis=1)
    predicted = asked @ inverse @ (known.wounds_per_fish.to_numpy(float) * root_weight)
    return np.where(estimable, np.maximum(predicted, 0), np.nan)


def fill_thin_cells(
    settings: LengthClassWounds, cells: pd.DataFrame, unit: str, springs: list[int]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The unit's cells, NaN where thin and not filled; and for each of them the cells that its rate comes from.

    A rate that came already marked as filled is kept, and is never fitted to.
    """
    if settings.fill_thin_cells and (cells.fish_examined.isna() & ~cells.filled).any():
        raise refuse("table wounding_rates", "filling thin cells needs `fish_examined` on every row.", "Fill it in.")
    own = cells.reindex(pd.MultiIndex.from_product([[unit], springs, settings.classes], names=CELL))
    own["filled"] = own.filled.fillna(False).astype(bool)
    thin = own.wounds_per_fish.isna() | ((own.fish_examined < settings.thin_below) & ~own.filled)
    own.loc[thin, ["wounds_per_fish", "wounds_se"]] = np.nan
    itself = own.index[~thin].to_frame(index=False)
    sources = [itself.join(itself.add_prefix("from_"))]
    sound = cells[(cells.fish_examined >= settings.thin_below) & ~cells.filled]
    for model in settings.fill_thin_cells:
        classes = model.classes or settings.classes
        wanted = thin & own.index.isin(classes, level="length_class")
        known = sound[sound.index.isin([unit, *model.units], "region") & sound.index.isin(classes, "length_class")]
        if wanted.any() and len(known):
            own.loc[wanted, "wounds_per_fish"] = additive_prediction(known, own.index[wanted], settings.least_variance)
            own.loc[wanted, "filled"] = True
            fitted_to = known.index.to_frame(index=False).add_prefix("from_")
            sources.append(own.index[wanted].to_frame(index=False).merge(fitted_to, "cross"))
        thin &= ~wanted
    return own, pd.concat(sources, ignore_index=True)
