"""Small tables of records, written out in tests."""

import pandas as pd

from schemas.tables import TABLES


def rows(table, **columns):
    """Rows of a table as a step sees them. A single value stands on every row."""
    given = pd.DataFrame(columns, index=None if any(map(pd.api.types.is_list_like, columns.values())) else [0])
    if "date" in given and "year" not in given:
        given["year"] = pd.to_datetime(given.date).dt.year
    return TABLES[table].conform(given if columns else pd.DataFrame())
