"""The tables that a run's steps published, read from the store."""

from collections.abc import Iterable

import pandas as pd

from schemas.results import PUBLISHED
from warehouse.records import StepRecord, UnitRecord
from warehouse.store import Store


def standing_steps(
    store: Store, run: str, units: dict[str, UnitRecord], records: list[StepRecord]
) -> dict[str, list[StepRecord]]:
    """For each unit, the steps whose results stand after a run: that run's, or an earlier one's."""
    earlier = {unit.results_from for unit in units.values() if unit.results_from} - {run}
    steps: dict[str | None, list[StepRecord]] = {run: records, None: []}
    steps |= {name: store.manifest(name).steps for name in earlier}
    return {
        name: [record for record in steps[unit.results_from] if record.name.unit == name]
        for name, unit in units.items()
    }


def published(store: Store, records: Iterable[StepRecord], table: str) -> pd.DataFrame:
    """One table's rows from all these steps, with their `unit`, `model` and `step_id`."""
    parts = []
    for record in records:
        outputs = store.receipt(record.step_id).outputs if record.step_id else {}
        if table in outputs:
            rows = store.table(outputs[table])
        elif table == "fits" and record.name.step == "fit":
            rows = PUBLISHED[table].conform(pd.DataFrame([{"status": record.status, "reason": record.reason}]))
        else:
            continue
        parts.append(rows.assign(unit=record.name.unit, model=record.name.model, step_id=record.step_id))
    empty = PUBLISHED[table].conform(pd.DataFrame()).assign(unit="", model="", step_id="")
    return pd.concat(parts) if parts else empty
