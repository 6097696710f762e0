"""A step for each file of each source."""

from collections.abc import Iterator

from schemas.tables import TABLES
from tasks.step import Step
from warehouse.inbox import Inbox
from warehouse.records import Name
from warehouse.workspace import Workspace


def ingest_steps(workspace: Workspace, inbox: Inbox) -> Iterator[Step]:
    known = workspace.codes
    for name, files in inbox.files.items():
        source = workspace.settings.sources[name]
        kinds = {column.kind for column in TABLES[source.table].columns.values()}
        codes = {kind: names for kind, names in known.items() if kind in kinds}
        for file in files:
            settings = {"file": file.name, "source": source, "codes": codes}
            yield Step(
                Name(step="ingest", source=name, file=file.name),
                "tasks.steps.ingest:ingest",
                settings,
                {"content": file},
            )
