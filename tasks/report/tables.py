"""A table among a unit's figures, as text for the page's template."""

from collections.abc import Iterable, Sequence
from typing import Any

import pandas as pd


def cell(value: Any, digits: int = 3, per: float = 1.0) -> str:
    return "" if pd.isna(value) else f"{value / per:,.{digits}f}"


def age_labels(ages: Sequence[int]) -> list[str]:
    return [*map(str, ages[:-1]), f"{ages[-1]}+"]


def table(
    title: str, headers: list[str], rows: Iterable[Sequence[str]], note: str = "", labels: int = 1, totals: int = 0
) -> dict[str, Any]:
    """The first `labels` columns name the rows, and the last `totals` rows are set off."""
    cells = [list(row) for row in rows]
    return {"title": title, "headers": headers, "rows": cells, "note": note, "labels": labels, "totals": totals}
