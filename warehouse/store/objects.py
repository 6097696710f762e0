"""The store's files: snapshots and results named by their hashes, steps' receipts, and the cache."""

import hashlib
import json
import os
import re
import threading
import uuid
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import pandas as pd
from pydantic import ValidationError

from schemas.faults import LakestockError
from warehouse.store import files
from warehouse.store.manifests import FORMAT_VERSION, Receipt, Stored
from warehouse.store.parquet import Packed, packed_whole
from warehouse.store.paths import require_short_path

_FEW_ROWS, _LARGE_TABLES_KEPT = 2000, 8
_ROWS_KEPT = 400_000


class Damaged(LakestockError):
    def __init__(self, name: str) -> None:
        self.name = name
        super().__init__(
            f"store/{name} is missing or has been altered. Restore it from a backup; "
            "if it belongs to the current results, `lakestock run` will make it again."
        )


@dataclass(frozen=True)
class Blob:
    """Bytes that are kept as they are."""

    content: bytes
    suffix: str


def sha256(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def drop_oldest(tables: dict[Any, pd.DataFrame], most: int) -> list[Any]:
    """Leaves at most that many, and fewer if they are long. Gives the keys of those that went."""
    kept = list(tables.items())  # another thread may add one
    rows, dropped = sum(len(table) for _, table in kept), []
    while len(kept) > most or (len(kept) > 1 and rows > _ROWS_KEPT):
        key, table = kept.pop(0)
        rows -= len(table)
        tables.pop(key, None)
        dropped.append(key)
    return dropped


def _fill(path: Path, content: bytes) -> None:
    path.write_bytes(content)


def _flush(path: Path) -> None:
    """To the disk itself. Windows needs the file open for writing."""
    with files.patiently(path, lambda: path.open("r+b")) as file:
        os.fsync(file.fileno())


def write_whole(path: Path, content: bytes, flush: bool = True) -> None:
    """Write under a temporary name and rename, so that a crash never leaves half a file."""
    files.patiently(path.parent, lambda: path.parent.mkdir(parents=True, exist_ok=True))
    temporary = path.with_name(f".{uuid.uuid4().hex[:12]}.part")
    try:
        files.patiently(path, lambda: _fill(temporary, content))
        if flush:
            _flush(temporary)
        files.move(temporary, path)
    except BaseException as error:
        with suppress(OSError):
            files.remove(temporary)
        if isinstance(error, OSError) and error.errno:  # the temporary name would mean nothing to the user
            raise type(error)(error.errno, error.strerror, str(path)) from error
        raise


def require_known_format(version: int, what: str) -> None:
    if version > FORMAT_VERSION:
        raise LakestockError(
            f"{what} is in format {version}, and this Lakestock reads up to format {FORMAT_VERSION}. "
            "Nothing was changed. Upgrade Lakestock to open it."
        )


def stored_format(folder: Path) -> int | None:
    """None for a store that has nothing in it yet."""
    if not (folder / "format.json").exists():
        return None
    version = re.search(rb'"format":\s*(\d+)', files.read(folder / "format.json"))
    if version is None:
        raise Damaged("format.json")
    return int(version[1])


class ObjectStore:
    """A `trial` store reads the folder but keeps what it is given in memory. One with no `cache` reuses no step."""

    def __init__(self, root: Path, trial: bool = False, folder: Path | None = None, cache: bool = True) -> None:
        self.root, self.cache = root, cache
        self.lock = threading.RLock()  # for threads that share it
        self.folder = folder or root / "store"
        self._trial: dict[str, bytes] | None = {} if trial else None
        # What has been read and checked once is not read again.
        self._tables: dict[tuple[str, frozenset[str] | None], pd.DataFrame] = {}
        self._unflushed: list[Path] | None = None
        self._passing: dict[tuple[str, frozenset[str] | None], pd.DataFrame] = {}
        self._receipts: dict[str, Receipt] = {}
        self._whole: set[str] = set()
        self.done_ahead: set[str] = set()  # steps that this command ran before their turn, which are not "reused"
        require_short_path(self.folder.parent)
        require_known_format(stored_format(self.folder) or 0, "This workspace's store")

    def scratch(self) -> Self:
        """A trial store that holds what this one does."""
        other = type(self)(self.root, True, self.folder, self.cache)
        other._trial, other._tables = dict(self._trial or {}), dict(self._tables)
        return other

    def _read(self, name: str) -> bytes | None:
        if self._trial and name in self._trial:
            return self._trial[name]
        try:
            return files.read(self.folder / name)
        except FileNotFoundError:
            return None

    def _hash(self, name: str) -> str | None:
        """Without holding the file in memory, since a snapshot may be large."""
        if self._trial and name in self._trial:
            return sha256(self._trial[name])
        try:
            with files.open_to_read(self.folder / name) as file:
                return hashlib.file_digest(file, "sha256").hexdigest()
        except FileNotFoundError:
            return None

    def flush_later(self) -> None:
        """Leave results unflushed until a run is sealed. One spoilt by a power cut fails its hash, and is redone."""
        self._unflushed = []

    def flush(self) -> None:
        unflushed, self._unflushed = self._unflushed or [], None
        with ThreadPoolExecutor(8) as threads:
            list(threads.map(_flush, unflushed))

    def write(self, name: str, content: bytes) -> None:
        if self._trial is not None:
            self._trial[name] = content
        elif (kept := self._hash(name)) is None or kept != sha256(content):
            if not (self.folder / "format.json").exists():
                write_whole(self.folder / "format.json", json.dumps({"format": FORMAT_VERSION}).encode())
            write_whole(self.folder / name, content, flush=self._unflushed is None)
            if self._unflushed is not None:
                self._unflushed.append(self.folder / name)

    def put(self, value: Any) -> Stored:
        """Keep a table as Parquet, a blob as it is, and anything else as JSON."""
        if isinstance(value, pd.DataFrame):
            value = packed_whole(value)
        if isinstance(value, Packed):
            blob = Blob(value.parquet, ".parquet")
        else:
            blob = value if isinstance(value, Blob) else Blob(json.dumps(value, allow_nan=False).encode(), ".json")
        digest = sha256(blob.content)
        self.write(f"objects/{digest}{blob.suffix}", blob.content)
        return Stored(
            file=digest + blob.suffix,
            content=value.digest if isinstance(value, Packed) else digest,
        )

    def checked(self, name: str) -> bytes:
        """A file of the store. An object must match the hash that names it."""
        content = self._read(name)
        if content is None or (name.startswith("objects/") and sha256(content) != name.removeprefix("objects/")[:64]):
            raise Damaged(name)
        return content

    def snapshot(self, file: str) -> bytes:
        return self.checked(f"objects/{file}")

    def content(self, stored: Stored) -> bytes:
        return self.snapshot(stored.file)

    def table(self, stored: Stored, columns: Iterable[str] | None = None) -> pd.DataFrame:
        """Naming columns saves unpacking the rest of a large table. Any that it lacks are left out."""
        key = stored.file, None if columns is None else frozenset(columns)
        if (rows := self._tables.get(key)) is None:
            rows = self._tables[key] = self.packed(stored).table(key[1])
            # Every unit reads columns of the small files, but a step's whole output is soon done with.
            if columns is None and len(rows) > _FEW_ROWS:
                self._passing[key] = rows
                for old in drop_oldest(self._passing, _LARGE_TABLES_KEPT):
                    self._tables.pop(old, None)
        return rows.copy(deep=False)

    def forget_tables(self) -> None:
        """Give back the memory of those that have been read."""
        self._tables, self._passing = {}, {}

    def packed(self, stored: Stored) -> Packed:
        """A table that may be too large to unpack at once."""
        return Packed(self.content(stored), stored.content)

    def document(self, stored: Stored) -> Any:
        try:
            return json.loads(self.content(stored))
        except (ValueError, RecursionError):  # its hash is right, but no step wrote it
            raise Damaged(f"objects/{stored.file}") from None

    def put_receipt(self, receipt: Receipt) -> None:
        self.write(f"steps/{receipt.step_id}.json", receipt.model_dump_json(indent=1).encode())

    def receipt(self, step_id: str) -> Receipt:
        if step_id in self._receipts:
            return self._receipts[step_id]
        name = f"steps/{step_id}.json"
        try:
            receipt = Receipt.model_validate_json(self._read(name) or b"")
        except ValidationError:
            raise Damaged(name) from None
        if receipt.step_id != step_id:
            raise Damaged(name)
        return self._receipts.setdefault(step_id, receipt)

    def remember(self, key: str, step_id: str) -> None:
        self.write(f"cache/{key}", step_id.encode())

    def recall(self, key: str) -> Receipt | None:
        """The cached result for a key, only if every one of its files is still whole."""
        step_id = self._read(f"cache/{key}") if self.cache else None
        if step_id is None or not re.fullmatch(rb"[0-9a-f]+", step_id):
            return None
        try:
            receipt = self.receipt(step_id.decode())
        except Damaged:
            return None
        whole = all(self.is_whole(stored.file) for stored in receipt.outputs.values())
        return receipt if whole and receipt.recipe.key == key else None

    def is_whole(self, file: str) -> bool:
        if file not in self._whole and self._hash(f"objects/{file}") == file[:64]:
            self._whole.add(file)
        return file in self._whole

    def sweep(self) -> None:
        """Remove the half-written files of a killed run. Only the holder of the workspace's lock may."""
        for path in self.folder.glob("*/.*.part"):
            with suppress(OSError):  # it does no harm, and the next run tries again
                path.unlink()
