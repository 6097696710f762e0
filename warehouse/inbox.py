"""Which of the inbox's files feed which source."""

from dataclasses import dataclass
from fnmatch import fnmatchcase
from pathlib import PurePosixPath

from schemas.faults import Fault, nearest
from warehouse.store import sha256
from warehouse.workspace import Workspace, is_litter, read_file


@dataclass(frozen=True)
class InboxFile:
    name: str  # its path in the workspace
    sha256: str


@dataclass(frozen=True)
class Inbox:
    files: dict[str, list[InboxFile]]  # by source
    faults: list[Fault]
    warnings: list[str]


def _matches(name: str, pattern: str) -> bool:
    # The same on every system: Windows ignores case, and users write either slash.
    inside, pattern = name.removeprefix("inbox/").casefold(), pattern.replace("\\", "/").casefold()
    return inside == pattern or (fnmatchcase(inside, pattern) and inside.count("/") == pattern.count("/"))


def survey_inbox(workspace: Workspace) -> Inbox:
    root = workspace.root
    names = sorted(
        p.relative_to(root).as_posix() for p in (root / "inbox").rglob("*") if p.is_file() and not is_litter(p)
    )
    matched = {
        source: [name for name in names if _matches(name, settings.files)]
        for source, settings in sorted(workspace.settings.sources.items())
    }
    hashes = {name: sha256(read_file(root, name)) for found in matched.values() for name in found}
    unmatched = [name for name in names if name not in hashes]
    faults = []
    for source, settings in workspace.settings.sources.items():
        if not matched[source] and not settings.optional:
            like = nearest(settings.files, [PurePosixPath(name).name for name in unmatched])
            mend = f'Is it "{like}"?' if like else "Put the file there, or mark the source `optional = true`."
            faults.append(
                Fault(
                    f'lakestock.toml, source "{source}"',
                    f'no file in inbox/ matches "{settings.files}".',
                    mend,
                )
            )
    return Inbox(
        {source: [InboxFile(name, hashes[name]) for name in found] for source, found in matched.items()},
        faults,
        [f"{name} is not read, because it matches no source in lakestock.toml." for name in unmatched],
    )
