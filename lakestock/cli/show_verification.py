"""What `verify` prints."""

import sys
from pathlib import Path

from lakestock.cli import screen
from schemas.faults import Fault, Refusal
from warehouse.audit import verification
from warehouse.store import code, files
from warehouse.store.manifests import Manifest, StudyRun
from warehouse.store.store import Store, sha256
from warehouse.workspace.folder import left_by_sync


def _changed_since(store: Store) -> list[str]:
    """Users revise these files, so a change is no damage; but they are not what the results came from."""
    last = store.latest()
    read = [(name, kept, "the last run") for name, kept in (store.files_of(last) if last else {}).items()]
    for study in {each.study: each for each in map(store.study_run, store.study_runs())}.values():
        read += [(name, kept, study.run) for name, kept in store.files_of(study).items()]
    return [
        f"{name} is not as {reader} read it."
        for name, kept, reader in read
        if not (store.root / name).is_file() or sha256(files.read(store.root / name)) != kept[:64]
    ]


def hashes(root: Path, faults: list[Fault]) -> bool:
    store = Store(root)
    checked, damaged = verification.store_faults(store)
    faults = [*faults, *(damaged or verification.derived_faults(store))]
    for fault in faults:
        print(fault, file=sys.stderr)
    if not faults:
        print(f"All {checked:,} stored files match their hashes." if checked else "Nothing has been stored yet.")
        screen.warn(_changed_since(store))
    screen.warn([*verification.missing_pages(root), *left_by_sync(root)])
    return not faults


def _offer_own_code(store: Store, record: Manifest | StudyRun) -> None:
    kept = code.code_of(store, record)
    if not (kept and kept.source):
        print(f"{record.run} was made by Lakestock {record.lakestock}, and kept no copy of its source.")
    elif kept.source_digest != code.digest(code.source_files()):
        print(
            f"{record.run} was made by other code: Lakestock {record.lakestock}, source {kept.source_digest[:12]}. "
            "Its bundle holds that. If you trust the bundle, `python BUNDLE.zip` repeats the run by it."
        )


def recomputed(root: Path, run: str | None, tolerance: float, last_run: bool) -> bool:
    from flows import replay  # checking hashes does without it
    from tasks.plan.pipeline import Listener

    store = Store(root)
    releases = [] if last_run else store.releases()
    if last_run and not run and store.study_runs():  # the bundle of a study
        run = store.study_runs()[-1]
    record = store.run_or_study(run or (releases[-1].name if releases else None))
    of_study = f', of "{record.study}",' if isinstance(record, StudyRun) else ""
    print(f"Repeating {record.run}{of_study} from its raw files.", flush=True)
    try:
        found = replay.recompute(store, record, tolerance, Listener())
    except Refusal:
        print(f"The code has changed since {record.run}, and refuses what it read. docs/upgrading.md says why.")
        _offer_own_code(store, record)
        raise
    for mismatch in found.mismatches:
        print(mismatch, file=sys.stderr)
    verdict = "do not all agree" if found.mismatches else "agree"
    print(
        f"{found.values:,} values {verdict} to {tolerance:g}; "
        f"the largest relative difference is {found.largest_difference:.2g}."
    )
    for cause in found.causes:
        print(cause)
    if found.mismatches:
        _offer_own_code(store, record)
    return not found.mismatches
