"""Small tables of records, written out in tests."""

import pandas as pd

from schemas.tables import TABLES


def rows(table, **columns):
    """Rows of a table as a step sees them. A single value stands on every row."""
    given = pd.DataFrame(columns, index=None if any(map(pd.api.types.is_list_like, columns.values())) else [0])
    if "date" in given and "year" not in given:
        given["year"] = pd.to_datetime(given.date).dt.year
    return TABLES[table].conform(given if columns else pd.DataFrame())


def result(outcome, quantity, column="value", **where):
    """A step's published values of one quantity, in order."""
    found = outcome.outputs["results"]
    for name, wanted in {"quantity": quantity, **where}.items():
        found = found[found[name].isna() if wanted is None else found[name].isin([wanted])]
    return found[column].tolist()


def noted(outcome, words):
    return any(words in note for note in (*outcome.notes, *outcome.warnings))


def sample(**columns):
    """Fish as the steps get them, once placed."""
    return rows("fish", **({"fleet": "net", "year": 2010} | columns if columns else {})).assign(share=1.0)
