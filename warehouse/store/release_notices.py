"""`reports/releases/`: each release's page, and a notice of it that outlives a `store/` restored from a backup."""

from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any, Self

from pydantic import Field, ValidationError

from schemas.faults import Fault
from warehouse.store.files import read
from warehouse.store.manifests import Record, Release
from warehouse.store.store import Store, write_whole

FOLDER = "reports/releases"


class Notice(Record):
    """With its run, it is enough to make the release's record again."""

    name: str
    run: str = Field(pattern=r"^run-\d+$")
    released: str
    note: str
    run_seal: str
    page: str | None = None  # its SHA-256, which is not that of the run's page if more was withheld by then
    privacy: dict[str, Any] = Field({})  # the settings of `[report]` by which that page withholds

    @classmethod
    def of(cls, release: Release, page: str | None = None, privacy: dict[str, Any] | None = None) -> Self:
        return cls(**release.model_dump(exclude={"units"}), page=page, privacy=privacy or {})

    def write(self, path: Path) -> None:
        write_whole(path, self.model_dump_json(indent=1).encode())


def page_path(root: Path, name: str) -> Path:
    return root / FOLDER / f"{name}.html"


def notice_path(root: Path, name: str) -> Path:
    return root / FOLDER / f"{name}.json"


def staged(path: Path) -> Path:
    """Where a file waits until its release is in the store."""
    return path.with_name(f".{path.name}.staged")


def unstaged(path: Path) -> Path:
    return path.with_name(path.stem[1:])


def unfinished(root: Path) -> list[Path]:
    """The files that are waiting, under the names that they are to have. Pages come first."""
    waiting = (root / FOLDER).glob(".*.staged")
    return sorted(map(unstaged, waiting), key=lambda path: path.suffix)


def notices(root: Path) -> dict[str, Notice]:
    found: dict[str, Notice] = {}
    for path in (root / FOLDER).glob("[!.]*.json"):
        with suppress(ValidationError):  # somebody's own file
            notice = Notice.model_validate_json(read(path))
            found |= {notice.name: notice} if notice.name == path.stem else {}
    return found


def give_notice(root: Path, known: Iterable[Notice]) -> None:
    """Of any release that has none, as those of an older Lakestock do not. A run does not stop for this."""
    for notice in known:
        if not any(path.exists() for path in (notice_path(root, notice.name), staged(notice_path(root, notice.name)))):
            with suppress(OSError):
                notice.write(notice_path(root, notice.name))


def lost(store: Store, loaded: Iterable[Notice]) -> list[Notice]:
    """The releases that a notice or the warehouse tells of, and that the store lacks."""
    kept = {(release.name, release.run_seal) for release in store.releases()}
    known = {(notice.name, notice.run_seal): notice for notice in (*loaded, *notices(store.root).values())}
    return [notice for key, notice in sorted(known.items()) if key not in kept]


def loss(store: Store, notice: Notice) -> Fault:
    """What to tell the user."""
    name = f"releases/{notice.name}.json"
    state = "is another release's" if (store.folder / name).exists() else "is missing"
    mend = "Restore store/ from a later backup, or from the release's bundle. If there is none, see docs/audit.md."
    if state == "is missing" and notice.run in store.runs() and store.manifest(notice.run).seal == notice.run_seal:
        mend = f"`lakestock release {notice.name} --run {notice.run}` restores it."
    return Fault(
        f"store/{name}",
        f'it {state}. "{notice.name}" was released on {notice.released[:10]}, as {notice.run} with the seal '
        f"{notice.run_seal[:12]}, and no limit can read it now.",
        mend,
    )
