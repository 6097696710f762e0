"""`store/`: raw snapshots, step results and run manifests. It is the record; the warehouse is made from it."""

import hashlib
import io
import json
import os
import re
import uuid
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
from pydantic import ValidationError

from schemas.faults import LakestockError, suggest
from warehouse.packing import Packed, table_digest
from warehouse.records import FORMAT_VERSION, Manifest, Receipt, Stored

__all__ = ["Blob", "Damaged", "Store", "require_known_format", "sha256", "table_digest", "write_whole"]


class Damaged(LakestockError):
    def __init__(self, name: str) -> None:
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


def write_whole(path: Path, content: bytes) -> None:
    """Write under a temporary name and rename, so that a crash never leaves half a file."""
    path.parent.mkdir(parents=True, exist_ok=True)
    temporary = path.with_name(f".{uuid.uuid4().hex[:12]}.part")
    try:
        with temporary.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        temporary.replace(path)
    finally:
        temporary.unlink(missing_ok=True)


def require_known_format(version: int, what: str) -> None:
    if version > FORMAT_VERSION:
        raise LakestockError(
            f"{what} is in format {version}, and this Lakestock reads up to format {FORMAT_VERSION}. "
            "Nothing was changed. Upgrade Lakestock to open it."
        )


class Store:
    """A `trial` store reads the folder but keeps what it is given in memory."""

    def __init__(self, root: Path, trial: bool = False) -> None:
        self.root = root
        self._folder = root / "store"
        self._trial: dict[str, bytes] | None = {} if trial else None
        self._tables: dict[str, pd.DataFrame] = {}
        if stamp := self._read("format.json"):
            version = re.search(rb'"format":\s*(\d+)', stamp)
            if version is None:
                raise Damaged("format.json")
            require_known_format(int(version[1]), "This workspace's store")

    def _read(self, name: str) -> bytes | None:
        if self._trial and name in self._trial:
            return self._trial[name]
        try:
            return (self._folder / name).read_bytes()
        except FileNotFoundError:
            return None

    def _hash(self, name: str) -> str | None:
        """Without holding the file in memory, since a snapshot may be large."""
        if self._trial and name in self._trial:
            return sha256(self._trial[name])
        try:
            with (self._folder / name).open("rb") as file:
                return hashlib.file_digest(file, "sha256").hexdigest()
        except FileNotFoundError:
            return None

    def _write(self, name: str, content: bytes) -> None:
        if self._trial is not None:
            self._trial[name] = content
        elif (kept := self._hash(name)) is None or kept != sha256(content):
            if not (self._folder / "format.json").exists():
                write_whole(self._folder / "format.json", json.dumps({"format": FORMAT_VERSION}).encode())
            write_whole(self._folder / name, content)

    def put(self, value: Any) -> Stored:
        """Keep a table as Parquet, a blob as it is, and anything else as JSON."""
        if isinstance(value, pd.DataFrame):
            value = Packed(value.to_parquet(index=False), table_digest(value))
        if isinstance(value, Packed):
            blob = Blob(value.parquet, ".parquet")
        else:
            blob = value if isinstance(value, Blob) else Blob(json.dumps(value, allow_nan=False).encode(), ".json")
        digest = sha256(blob.content)
        self._write(f"objects/{digest}{blob.suffix}", blob.content)
        return Stored(
            file=digest + blob.suffix,
            content=value.digest if isinstance(value, Packed) else digest,
        )

    def content(self, stored: Stored) -> bytes:
        content = self._read(f"objects/{stored.file}")
        if content is None or sha256(content) != stored.file[:64]:
            raise Damaged(f"objects/{stored.file}")
        return content

    def table(self, stored: Stored) -> pd.DataFrame:
        if stored.file not in self._tables:
            self._tables[stored.file] = pd.read_parquet(io.BytesIO(self.content(stored)))
        return self._tables[stored.file].copy(deep=False)

    def packed(self, stored: Stored) -> Packed:
        """A table that may be too large to unpack at once."""
        return Packed(self.content(stored), stored.content)

    def document(self, stored: Stored) -> Any:
        return json.loads(self.content(stored))

    def put_receipt(self, receipt: Receipt) -> None:
        self._write(f"steps/{receipt.step_id}.json", receipt.model_dump_json(indent=1).encode())

    def receipt(self, step_id: str) -> Receipt:
        name = f"steps/{step_id}.json"
        try:
            receipt = Receipt.model_validate_json(self._read(name) or b"")
        except ValidationError:
            raise Damaged(name) from None
        if receipt.step_id != step_id:
            raise Damaged(name)
        return receipt

    def remember(self, key: str, step_id: str) -> None:
        self._write(f"cache/{key}", step_id.encode())

    def recall(self, key: str) -> Receipt | None:
        """The cached result for a key, only if every one of its files is still whole."""
        step_id = self._read(f"cache/{key}")
        if step_id is None or not re.fullmatch(rb"[0-9a-f]+", step_id):
            return None
        try:
            receipt = self.receipt(step_id.decode())
        except Damaged:
            return None
        whole = all(self._hash(f"objects/{stored.file}") == stored.file[:64] for stored in receipt.outputs.values())
        return receipt if whole and receipt.recipe.key == key else None

    def runs(self) -> list[str]:
        """Oldest first."""
        names = [path.stem for path in (self._folder / "runs").glob("run-*.json") if path.stem[4:].isdigit()]
        return sorted(names, key=lambda name: int(name[4:]))

    def next_run(self) -> str:
        return f"run-{max((int(name[4:]) for name in self.runs()), default=0) + 1:04d}"

    def put_manifest(self, manifest: Manifest) -> None:
        self._write(f"runs/{manifest.run}.json", manifest.model_dump_json(indent=1, exclude_defaults=False).encode())

    def manifest(self, run: str) -> Manifest:
        run = f"run-{int(run):04d}" if run.isdecimal() else run
        if run not in self.runs():
            raise LakestockError(f'There is no run "{run}". {suggest(run, self.runs()[-10:])}')
        try:
            return Manifest.model_validate_json(self._read(f"runs/{run}.json") or b"")
        except ValidationError:
            raise Damaged(f"runs/{run}.json") from None

    def latest(self) -> Manifest | None:
        runs = self.runs()
        return self.manifest(runs[-1]) if runs else None
