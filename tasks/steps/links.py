"""Row links and results that the steps from records have in common."""

from typing import Any

import pandas as pd


def same(rows: pd.DataFrame, *columns: str) -> pd.DataFrame:
    """Links by which an output row reads the input rows that agree with it in these columns."""
    keys = rows[list(columns)].drop_duplicates()
    return pd.concat([keys.add_prefix("output."), keys.add_prefix("input.")], axis=1)


def linked(outputs: pd.DataFrame, inputs: pd.DataFrame) -> pd.DataFrame:
    """Links from each row of output keys to the row of input keys with the same index."""
    return pd.concat([outputs.add_prefix("output."), inputs.add_prefix("input.")], axis=1).drop_duplicates()


def result_rows(rows: pd.DataFrame, quantity: str, column: str, measure: Any) -> pd.DataFrame:
    """One column as rows of `results`, without its blanks."""
    keys = [name for name in ("fleet", "year", "age") if name in rows]
    return (
        rows[keys].assign(quantity=quantity, value=rows[column].astype(float), measure=measure).dropna(subset="value")
    )
