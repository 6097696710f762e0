"""A release is made whole or not at all: its record, page, notice and row in the warehouse.

It exists from the moment that its record is in the store. All else is staged before that, so that after a kill the
next command has only to put it in place, or to throw it away. Callers hold the workspace's lock.
"""

from contextlib import suppress
from pathlib import Path
from typing import Any

import duckdb

from schemas.faults import LakestockError
from warehouse.database.connection import connect
from warehouse.database.loading import bring_up_to_date
from warehouse.database.releases import load_release, loaded_releases
from warehouse.store.files import explained, move, remove
from warehouse.store.manifests import Release
from warehouse.store.release_notices import FOLDER, Notice, notice_path, page_path, staged, unfinished, unstaged
from warehouse.store.store import Store, sha256, write_whole
from warehouse.workspace.folder import WAREHOUSE


def settle(store: Store) -> None:
    """Finish each release that was cut short after its record was kept, and leave no trace of any other."""
    for path in (store.root / FOLDER).glob(".*.part"):
        remove(path)
    for path in unfinished(store.root):
        if f"{path.stem}.json" not in store.listed("releases"):
            remove(staged(path))
            continue
        if path == notice_path(store.root, path.stem):  # last, so that it waits for as long as anything is undone
            bring_up_to_date(store)
        move(staged(path), path)


def _commit(store: Store, release: Release, page: bytes | None, privacy: dict[str, Any] | None) -> None:
    final = page_path(store.root, release.name)
    with connect(store.root, read_only=False) as connection:
        connection.begin()
        load_release(connection, release)
        notice = Notice.of(release, sha256(page) if page else None, privacy)
        notice.write(staged(notice_path(store.root, release.name)))
        if page:
            write_whole(staged(final), page)
        store.put_release(release)
        if page:
            move(staged(final), final)
        connection.commit()


def _undo(store: Store, release: Release) -> None:
    """In reverse, so that a kill here too leaves what `settle` can finish."""
    if (page := page_path(store.root, release.name)).exists():
        try:
            move(page, staged(page))
        except OSError:  # a full disk may have no room even for a name
            remove(page)
    remove(store.folder / "releases" / f"{release.name}.json")


def publish(store: Store, release: Release, page: bytes | None, privacy: dict[str, Any] | None = None) -> None:
    """The warehouse must be up to date, and the name unused."""
    try:
        _commit(store, release, page, privacy)
    except BaseException as error:
        committed = False
        with suppress(LakestockError):  # Ctrl-C, or a failure to close, may come just after the commit
            committed = Notice.of(release) in loaded_releases(store.root)
        if not committed:
            try:
                _undo(store, release)
            except OSError:
                raise LakestockError(
                    f'"{release.name}" is released, with the seal {release.run_seal}, but could not be finished '
                    f"({error}). The next command finishes it, once that is mended."
                ) from None
            if isinstance(error, duckdb.Error):
                raise LakestockError(f"{WAREHOUSE} could not be written ({error}). Nothing was released.") from None
            if isinstance(error, LakestockError):
                raise type(error)(f"{error} Nothing was released.") from None
            if isinstance(error, OSError):
                if (path := Path(error.filename or "")).suffix == ".staged":
                    error.filename = str(unstaged(path))
                raise LakestockError(f"{explained(error)} Nothing was released.") from None
            raise
    finally:
        # The outcome stands, and the next command does this again.
        with suppress(OSError, LakestockError, KeyboardInterrupt):
            settle(store)
