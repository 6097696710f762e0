"""Gather a scenario's batches of replicates."""

import pandas as pd

from schemas.study_results import STUDY_RESULTS
from tasks.step import Outcome


def results(replicates: int, **batches: pd.DataFrame) -> Outcome:
    """The last batch may hold more replicates than were asked for."""
    rows = pd.concat(batches.values())
    rows = rows[rows.replicate <= replicates].sort_values(STUDY_RESULTS.key_names, ignore_index=True)
    fits, failed = (rows.value[rows.metric == metric].sum() for metric in ("fits", "failed_fits"))
    notes = [f"{failed:,.0f} of {fits:,.0f} fits failed, and each left the old limit standing."] if fits else []
    return Outcome({STUDY_RESULTS.name: rows}, notes=notes)
