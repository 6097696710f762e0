"""From a doubt's positions to the rows of files."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from models.review.doubts import Doubt
from schemas.faults import spans
from tasks.checks.grouping import Finding
from tasks.checks.reviewed import OF_DATA
from warehouse.readers.table.ledger import where_rows
from warehouse.store import selection
from warehouse.store.manifests import Source, StepRecord
from warehouse.store.store import Store

_MANY_ROWS = 50
STEP = "_step"  # the ingest step that a row is from
# Where a model's series may come from, the likeliest first.
_SOURCES = {
    "harvest": ("commercial_trips", "harvest", "creel_interviews"),
    "index": ("survey_index", "survey_catch", "survey_lifts", "commercial_trips"),
    "ages": ("age_composition", "survey_catch", "fish"),
    "clips": (),  # the review is not given their table, so the unit's file is named
}


class Locator:
    """For one unit. `review` is the step that read its data, and `records` are its steps in that run."""

    def __init__(self, store: Store, review: StepRecord | None, records: list[StepRecord]) -> None:
        self.store, self.inputs = store, review.inputs if review else {}
        self._records = {record.step_id: record for record in records}
        self._tables: dict[str, pd.DataFrame] = {}

    def _of_files(self, source: Source) -> pd.DataFrame:
        parts = [self.store.receipt(step_id).outputs[source.output] for step_id in source.step_ids]
        rows = selection.located(self.store, source, parts)
        return rows.assign(**{STEP: np.array(source.step_ids)[rows[selection.PART].to_numpy(int)]})

    def _table(self, table: str) -> pd.DataFrame:
        """The rows of files, in the order in which the review saw them."""
        if table not in self._tables:
            source = self.inputs[table]
            if source.table:
                self._tables[table] = self._of_files(source)
            else:  # a unit's own records, which a step picked out
                placing = self._records[source.step_ids[0]]
                given = [self._of_files(each) for each in placing.inputs.values() if each.table == table]
                outputs = self.store.receipt(source.step_ids[0]).outputs
                rows = pd.concat(given, ignore_index=True).iloc[self.store.table(outputs["positions"]).position]
                placed = self.store.table(outputs["rows"], ["fleet", "year"])  # a fish may take its lift's
                self._tables[table] = rows.reset_index(drop=True).assign(_fleet=placed.fleet, _year=placed.year)
        return self._tables[table]

    def _of_series(self, doubt: Doubt) -> pd.DataFrame | None:
        """The fleet's rows in those years; or, for what is missing, those of the last year before."""
        found: list[tuple[bool, int, int, pd.DataFrame]] = []
        for table in (table for table in _SOURCES[doubt.table or ""] if table in self.inputs):
            rows = self._table(table)
            fleets, years = rows.get("_fleet", rows.get("fleet")), rows.get("_year", rows.year)
            own = years.notna() & (True if fleets is None else fleets.isin([doubt.fleet]))
            own &= rows.age.notna() if table == "fish" else True
            wanted = [years[own & (years < min(doubt.years))].max()] if doubt.missing else doubt.years
            if (chosen := own & years.isin(wanted)).any():
                found.append((fleets is not None, years[chosen].max(), -len(found), rows[chosen]))
        return max(found, key=lambda each: each[:3])[3] if found else None

    def rows(self, doubt: Doubt) -> pd.DataFrame | None:
        if doubt.series:
            return self._of_series(doubt)
        return self._table(doubt.table).iloc[doubt.rows] if doubt.table and doubt.rows else None


def doubts_of(store: Store, unit: str, reviews: list[StepRecord], records: list[StepRecord]) -> Iterator[Finding]:
    locator = Locator(store, next((each for each in reviews if each.name.step == OF_DATA), None), records)
    for record in reviews:
        if record.step_id:
            for doubt in map(Doubt.read, store.document(store.receipt(record.step_id).outputs["doubts"])):
                yield Finding(unit, doubt, locator.rows(doubt))
        elif record.status == "failed":
            text = f"It could not be reviewed, so a slip may have passed. `{record.name}` failed: {record.reason}"
            yield Finding(unit, Doubt("unreviewed", True, "review", text, score=1e3, values=record.name.step), None)


def _every_line(rows: pd.DataFrame) -> pd.DataFrame:
    """A row that was summed from several of a file's stands for them all."""
    if "source_rows" not in rows or rows.source_rows.isna().all():
        return rows
    listed = rows.source_rows.fillna(rows.source_row.astype("string")).str.findall(r"(\d+)(?:-(\d+))?")
    lines = [[line for first, last in each for line in range(int(first), int(last or first) + 1)] for each in listed]
    return rows.assign(source_row=lines).explode("source_row").astype({"source_row": int})


def place_of(finding: Finding, settings_files: list[str]) -> tuple[str | None, str | None, str]:
    """The file that holds most of it, that file's rows, and all its places in words."""
    rows, doubt = finding.rows, finding.doubt
    if rows is None:
        own = (name for name in settings_files if name.casefold() == f"units/{finding.unit}.toml".casefold())
        return (file := next(own, None)), None, file or ""
    rows = _every_line(rows)
    years = rows.get("_year", rows.get("year"))
    first = rows[years.isin(doubt.years[:1])] if years is not None else rows
    file = (first if len(first) else rows).source_file.value_counts().sort_index().idxmax()
    if doubt.missing:
        return file, None, file
    whole = doubt.kind == "unread" or (doubt.series and len(rows) > _MANY_ROWS)  # no one row of it is in doubt
    return file, spans(rows.source_row[rows.source_file == file]), file if whole else where_rows(rows)
