"""Freeze a run as the official advice."""

import re
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

import pandas as pd

from flows.withheld import settings_of, warnings_of_page, warnings_of_release
from schemas.faults import LakestockError
from schemas.names import BASE, WORKSPACE_FILE
from schemas.settings.reading import workspace_settings
from tasks.checks.open_findings import require_settled, still_open
from tasks.checks.public_page import PageWarnings
from tasks.checks.reviewed import FINDINGS_STEP
from tasks.plan.plan import plan
from tasks.plan.run_pipeline import RunPipeline
from warehouse.audit.releasing import publish, settle
from warehouse.database.loading import bring_up_to_date
from warehouse.database.releases import loaded_releases
from warehouse.store.manifests import Manifest, Release, ReleasedUnit
from warehouse.store.published import findings, total_limits
from warehouse.store.release_notices import FOLDER, Notice, loss, lost
from warehouse.store.store import Store
from warehouse.workspace.folder import locked, open_workspace, parse_toml, read_file


def _read_the_same(store: Store, manifest: Manifest, pipeline: RunPipeline) -> bool:
    """Whether the settings and the names of the files are the run's, comments apart."""
    then = {name: parse_toml(name, store.snapshot(kept)) for name, kept in manifest.settings_files.items()}
    now = {name: parse_toml(name, content) for name, content in pipeline.workspace.settings_files.items()}
    return then == now and {step.name.file for step in pipeline.ingest()} == store.inbox_of(manifest).keys()


def _require_current(store: Store, manifest: Manifest) -> None:
    pipeline = RunPipeline(plan(open_workspace(store.root)), store).check_files().look_ahead()
    recorded = {(record.name, record.step_id) for record in manifest.steps}
    failed = {record.name for record in manifest.steps if record.status == "failed"}  # failures are not cached
    now = [record for record in pipeline.done if record.step_id] + pipeline.undone
    changed = any((record.name, record.step_id) not in recorded and record.name not in failed for record in now)
    # The cache cannot vouch for a failed step, nor for the review and the report that wait on it.
    if changed or (pipeline.undone and not _read_the_same(store, manifest, pipeline)):
        raise LakestockError(
            f"The workspace has changed since {manifest.run}. Run it again, or name that run with --run."
        )


def _require_whole(manifest: Manifest, allow_withheld: bool) -> None:
    manifest.require_current("be released")
    if not any(record.name.file or record.name.unit for record in manifest.steps):
        raise LakestockError(f"{manifest.run} has no data and no limits. Add your files and units, and run again.")
    withheld = [
        r.name.unit or "" for r in manifest.steps if (r.name.step, r.name.model) == ("limit", BASE) and not r.step_id
    ]
    if withheld and not allow_withheld:
        raise LakestockError(
            f"{manifest.run} withholds the limit of {', '.join(withheld)}. Mend that, or add --allow-withheld."
        )


def _open_findings(store: Store, manifest: Manifest) -> pd.DataFrame:
    """Refuses instead, if the settings as they are now say so."""
    found = still_open(findings(store, manifest.steps))
    if workspace_settings(parse_toml(WORKSPACE_FILE, read_file(store.root, WORKSPACE_FILE))).review.must_be_settled:
        modelled = any(record.name.step == "fit" for record in manifest.steps)
        if modelled and not any(record.name == FINDINGS_STEP and record.step_id for record in manifest.steps):
            raise LakestockError(f"{manifest.run} was not reviewed, and `review.must_be_settled` is on. Run it again.")
        require_settled(found, "Nothing was released.")
    return found


def _page(store: Store, manifest: Manifest) -> bytes | None:
    """The run's own, unless more is withheld today."""
    then, now = settings_of(store, manifest)
    page = store.report(manifest)
    as_then = (now.withhold, now.least_fishers) == (then.report.withhold, then.report.least_fishers)
    if page is None or (as_then and not warnings_of_page(store, manifest).withheld):  # older code withheld less
        return page
    from flows.documents import document_of
    from tasks.report.formats.page import html

    return html(document_of(store.scratch(), manifest))


def _record(store: Store, manifest: Manifest, name: str, released: str, note: str) -> Release:
    steps = {(r.name.unit, r.name.step): r.step_id for r in manifest.steps if r.name.model == BASE}
    units = {
        unit: ReleasedUnit(year=limit["year"], limit=limit["step_id"], fit=steps.get((unit, "fit")))
        for unit, limit in total_limits(store, manifest).items()
    }
    return Release(name=name, run=manifest.run, run_seal=manifest.seal, released=released, note=note, units=units)


def _lost_one(store: Store, name: str, run: str | None) -> Notice | None:
    """Refuses a name that was ever used, unless its release was lost and `run` is the very one that it froze."""
    another = "Choose another name."
    for each in (each for each in store.releases() if each.name.casefold() == name.casefold()):
        raise LakestockError(
            f'Release "{each.name}" is {each.run}, and is never altered. {another} Its seal is {each.run_seal}.'
        )
    for notice in lost(store, loaded_releases(store.root)):
        if notice.name == name and run and store.chosen(run).seal == notice.run_seal:
            return notice
        if notice.name.casefold() == name.casefold():
            raise LakestockError(f"{loss(store, notice)}\nA name is never used again.")
    for path in (store.root / FOLDER).glob("*"):
        if path.stem.casefold() == name.casefold() and path.suffix in (".html", ".json"):
            raise LakestockError(f"{FOLDER}/{path.name} is there already, and may be a lost release's. {another}")
    return None


def release(
    root: Path,
    name: str,
    run: str | None = None,
    note: str = "",
    allow_withheld: bool = False,
    confirm: Callable[[pd.DataFrame], bool] = lambda found: True,
    heed: Callable[[PageWarnings], None] = lambda warnings: None,
    warn: Callable[[list[str]], None] = lambda warnings: None,
) -> Release:
    """`confirm` is shown any serious findings that are open. They stay in the release, as part of its sealed run."""
    if not re.fullmatch(r"(?!run-|\d{1,3}$)[A-Za-z0-9][\w.-]{0,63}", name, re.ASCII):
        raise LakestockError(f'"{name}" cannot name a release. Use one like 2012 or 2012-final.')
    with locked(root):
        store = Store(root)
        settle(store)
        if notice := _lost_one(store, name, run):
            store.put_release(restored := _record(store, store.chosen(run), name, notice.released, notice.note))
            with suppress(LakestockError):  # it has the row already, unless it was deleted; a run then loads it
                bring_up_to_date(store)
            return restored
        manifest = store.chosen(run)
        _require_whole(manifest, allow_withheld)
        if run is None:
            _require_current(store, manifest)
        warn(bring_up_to_date(store))
        heed(warnings_of_release(store, manifest))
        if len(found := _open_findings(store, manifest)) and not confirm(found):
            raise LakestockError("Nothing was released.")
        page = _page(store, manifest)
        frozen = _record(store, manifest, name, datetime.now(UTC).isoformat(timespec="microseconds"), note)
        privacy = settings_of(store, manifest)[1].model_dump(mode="json", include={"least_fishers", "withhold"})
        publish(store, frozen, page, privacy)
    return frozen
