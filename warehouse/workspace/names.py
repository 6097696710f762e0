"""Warnings about the names in a workspace: copies that a sync client left, and names that Windows cannot hold."""

from collections.abc import Iterator
from itertools import groupby
from pathlib import Path

from schemas.names import WORKSPACE_FILE
from schemas.settings.corrections import CORRECTIONS_FILE
from schemas.settings.review import ACCEPTED_FILE
from warehouse.store.copies import Copy, alike, copies_among
from warehouse.store.paths import unportable
from warehouse.store.store import Store, is_litter


def names_in(root: Path, folder: str) -> list[str]:
    return sorted(path.relative_to(root).as_posix() for path in (root / folder).glob("*") if not is_litter(path))


def not_for_windows(names: list[str]) -> Iterator[str]:
    """Of files that are read. A bundle holds them by these names too."""
    for name in names:
        yield from unportable(name)
    for _, group in groupby(sorted(names, key=str.casefold), str.casefold):
        if len(same := sorted(group)) > 1:
            yield f"{' and '.join(same)} differ only in case, so Windows and macOS would keep only one. Rename one."


def _copies_of(root: Path, *own: str) -> list[Copy]:
    """Of files with fixed names. Capitals after a hyphen are more likely a computer's name than a person's label."""
    found = (copy for copy in alike(names_in(root, "")) if copy.original in own)
    return [copy for copy in found if copy.kind != "longer" or (copy.could_name_a_computer and copy.added.isupper())]


def copies_of_settings(root: Path) -> Iterator[str]:
    unread = "It is not read, so any edits in it are missed."
    for copy in _copies_of(root, WORKSPACE_FILE, CORRECTIONS_FILE, ACCEPTED_FILE):
        yield f"{copy.name} {copy.what}. {unread} {copy.mend}"
    for name, copy in copies_among([*names_in(root, "units"), *names_in(root, "studies")]).items():
        if name.startswith("units/") and copy.kind == "conflict":
            yield f"{name} {copy.what}. {unread} {copy.mend}"
        elif name.lower().endswith(".toml"):
            kind = "unit" if name.startswith("units/") else "study"
            yield f"{name} {copy.what}. It is read as a {kind} of its own. {copy.mend}"


def copies_of_units(root: Path, lacking_data: set[str | None]) -> Iterator[str]:
    """Where the name alone cannot tell a computer from a part of the lake, the lack of rows does."""
    suspected = copies_among(names := names_in(root, "units"))
    for copy in alike(names):
        if copy.could_name_a_computer and copy.name not in suspected and Path(copy.name).stem in lacking_data:
            yield f"{copy.name} {copy.what}. It is read as a unit of its own, and its data fall short. {copy.mend}"


def copies_of_records(store: Store, warehouse: str) -> Iterator[str]:
    """Results are named by their hashes, so copies of those do no harm. Records and the warehouse are not."""
    for kind, what in (("runs", "run"), ("studies", "study's run"), ("releases", "release")):
        for copy in store.copies(kind):
            yield (
                f"store/{kind}/{copy.name} is a sync client's conflicting copy of {copy.original}, and is not read. "
                f"Two computers may each have made a {what} of that name. Move the copy away, run `lakestock verify`, "
                "and work on one computer at a time."
            )
    for copy in _copies_of(store.root, warehouse):
        yield (
            f"{copy.name} {copy.what}, and is not read. It holds nothing that store/ does not, so it can be "
            "removed. `lakestock verify` checks the one that is read."
        )
