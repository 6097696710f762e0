"""How far a limit would move with the expected values: the unit's own steps, run again in memory on mended rows."""

import numpy as np
import pandas as pd

from models.review.doubts import Mend
from schemas.names import BASE
from tasks.checks.locating import STEP
from tasks.engine.graph import Graph, in_this_process
from warehouse.store import selection
from warehouse.store.index import Positions
from warehouse.store.manifests import Name, Receipt
from warehouse.store.published import limits_among


def _mended(rows: pd.DataFrame, at: Positions, mend: Mend, by: object) -> pd.DataFrame:
    if mend.how == "drop":
        return rows.drop(index=at).reset_index(drop=True)
    for column in mend.columns:
        values = rows[column].to_numpy(float, na_value=np.nan, copy=True)
        given = np.asarray(by, float)
        values[at] = given if mend.how == "set" else values[at] * given if mend.how == "scale" else values[at] + given
        whole = pd.api.types.is_integer_dtype(rows[column])
        rows[column] = pd.array(np.maximum(values, 0).round(), "Int64") if whole else values
    return rows


def _leading_to(graph: Graph, name: Name) -> set[Name]:
    found, waiting = set[Name](), [name]
    while waiting:
        if (name := waiting.pop()) not in found and not name.file:
            found.add(name)
            waiting += graph.reads(graph.steps[name])
    return found


def limit_with(graph: Graph, unit: str, rows: pd.DataFrame, mend: Mend) -> float | None:
    """None if the mended rows give no limit. Nothing of this trial reaches the store."""
    trial, limit = graph.fork(), Name(step="limit", unit=unit, model=BASE)
    trial.store = store = selection.scratch(graph.store)
    needed = _leading_to(graph, limit)
    read = list(graph.rows_read(given for name in needed for given in graph.steps[name].inputs.values()))
    files = {record.step_id: name for name, record in graph.records.items() if name.file}
    for step_id, own in rows.groupby(STEP).indices.items():
        receipt = trial.receipts[files[step_id]]
        by = np.array(mend.by)[own] if isinstance(mend.by, list) else mend.by
        stored, at = receipt.outputs["rows"], rows[selection.ROW].to_numpy(int)[own]
        # Other units' rows are left out, since the file may hold millions.
        used = (selection.positions(graph.store, stored, each.where) for each in read if step_id in each.step_ids)
        kept = np.unique(np.concatenate([at, *used]))
        table = selection.rows_at(graph.store, stored, kept)
        table = _mended(table.reset_index(drop=True), np.searchsorted(kept, at), mend, by)
        mended = Receipt(**receipt.model_dump() | {"outputs": receipt.outputs | {"rows": store.put(table)}})
        store.put_receipt(mended)
        trial.receipts[files[step_id]] = mended
    for name in (name for name in graph.steps if name in needed):
        trial.receipts.pop(name, None)
        trial.advance(graph.steps[name], in_this_process)
    found = limits_among(store, [trial.records[limit]])
    return found[unit]["value"] if unit in found else None
