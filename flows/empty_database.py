"""A saved copy of Prefect's empty database. Building it is half of a temporary server's start.

It is only a short cut: if the copy cannot be kept or read, Prefect builds the database as usual.
"""

import os
import sqlite3
from contextlib import closing, suppress
from pathlib import Path

from tasks.code_version import version
from warehouse.store import sha256, write_whole


def _folder() -> Path:
    cache = os.environ.get("LOCALAPPDATA") or os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache"
    return Path(cache) / "lakestock" / f"prefect-{version('prefect')}"


def _live() -> Path:
    return Path(os.environ["PREFECT_HOME"]) / "prefect.db"


def _saved() -> bytes | None:
    contents = ((path.stem, path.read_bytes()) for path in _folder().glob("*.db"))
    return next((content for name, content in contents if sha256(content) == name), None)


def lay() -> None:
    """Before the server starts."""
    with suppress(OSError, RuntimeError):
        if not _live().exists() and (content := _saved()):
            _live().write_bytes(content)


def keep() -> None:
    """Once the server has started, and before anything has run on it."""
    with suppress(OSError, RuntimeError, sqlite3.Error):
        if _live().exists() and _saved() is None:
            with closing(sqlite3.connect(_live())) as database:
                if not database.execute("SELECT 1 FROM block_document").fetchall():
                    content = database.serialize()
                    write_whole(_folder() / f"{sha256(content)}.db", content)
