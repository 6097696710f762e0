"""A survey's catch per standard effort, with its CV."""

import numpy as np
import pandas as pd

from models.records.naming import named
from models.records.placing import LIFT
from models.records.samples import ratio_variance
from schemas.settings.records import SurveyIndex


def with_catch(lifts: pd.DataFrame, catch: pd.DataFrame) -> pd.DataFrame:
    """Each lift with the fish that it `caught`. One with no row in `catch` caught none, and still counts."""
    counts = catch.groupby(LIFT, dropna=False).fish.sum().rename("caught").reset_index()
    joined = lifts.merge(counts, "left", LIFT)
    return joined.assign(caught=joined.caught.astype(float).fillna(0.0))


def measure(settings: SurveyIndex) -> str:
    net = f"{settings.per_m_gill_net:g} m of gill net"
    return "fish per " + {"gill_net": net, "gill_net_nights": f"{net} a night", "lifts": "lift"}[settings.effort]


def survey_index(lifts: pd.DataFrame, settings: SurveyIndex) -> tuple[pd.DataFrame, list[str]]:
    """By year: catch rate = sum of catch / sum of effort, with lifts as the samples of that ratio."""
    effort = pd.Series(1.0, lifts.index)
    if settings.effort != "lifts":
        effort = lifts.effort_m_gill_net / settings.per_m_gill_net
    if settings.effort == "gill_net_nights":
        effort = effort * lifts.nights
    usable = effort > 0
    warnings = [] if usable.all() else [f"Set aside, with no effort: {named(lifts[~usable], 'lift')}."]
    shared = pd.DataFrame({"caught": lifts.caught * lifts.share, "effort": effort * lifts.share})[usable]
    years = []
    for year, own in shared.groupby(lifts.year):
        rate, se = own.caught.sum() / own.effort.sum(), np.sqrt(ratio_variance(own.caught, own.effort))
        # Lifts that agree exactly show too small a sample, not a perfect index.
        years.append((year, rate, se / rate if se > 1e-12 * rate else np.nan, len(own)))
    return pd.DataFrame(years, columns=["year", "catch_rate", "cv", "lifts"]), warnings
