"""Snapshot a file by its hash, validate it, and keep its rows with their lines."""

import re
from pathlib import PurePosixPath

from schemas.faults import Refusal
from schemas.settings.base import written
from schemas.settings.workspace import Source
from tasks.step import Outcome
from warehouse.readers.source import Reading, faults_together, read_source
from warehouse.records import fingerprint
from warehouse.store import Blob, sha256

__all__ = ["faults_together", "ingest", "reading"]

# Files are checked before a run starts. The last reading of each is kept, so that it is parsed only once.
_read: dict[tuple[str, str], tuple[str, Reading]] = {}


def reading(file: str, source: Source, codes: dict[str, list[str]], content: bytes) -> Reading:
    asked = fingerprint([sha256(content), written(source), codes])
    if _read.get((file, source.table), ("",))[0] != asked:
        _read[file, source.table] = asked, read_source(file, content, source, codes)
    return _read[file, source.table][1]


def ingest(file: str, source: Source, codes: dict[str, list[str]], content: bytes) -> Outcome:
    found = reading(file, source, codes, content)
    del _read[file, source.table]
    if found.faults:
        raise Refusal(found.faults)
    suffix = PurePosixPath(file).suffix.lower()
    snapshot = Blob(content, suffix if re.fullmatch(r"\.[a-z0-9]{1,8}", suffix) else "")
    return Outcome({"snapshot": snapshot, "rows": found.rows}, notes=found.notes)
