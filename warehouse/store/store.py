"""`store/`: the runs, studies and releases that its files make up. It is the record; the warehouse is made from it."""

import json
import re
from collections.abc import Iterable
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import TypeVar

from schemas.faults import LakestockError, suggest
from warehouse.store.copies import Copy, alike
from warehouse.store.manifests import Manifest, Release, Sealed, StudyRun, fingerprint
from warehouse.store.objects import Blob, Damaged, ObjectStore, require_known_format, sha256, stored_format, write_whole

__all__ = [
    "PRUNED",
    "Blob",
    "Damaged",
    "Store",
    "is_litter",
    "number_of",
    "require_known_format",
    "sha256",
    "stored_format",
    "write_whole",
]

Kept = TypeVar("Kept", bound=Sealed)
PRUNED = "pruned"  # the folder of the notes that pruned runs leave


def number_of(run: str) -> int:
    return int(run.partition("-")[2])


def is_litter(path: Path) -> bool:
    """Lock files and other things that Excel, editors and the system leave in a folder."""
    return path.name.startswith(("~$", ".")) or path.name.lower() in ("thumbs.db", "desktop.ini")


class Store(ObjectStore):
    @cached_property
    def _manifests(self) -> dict[str, Manifest]:
        return {}

    def listed(self, kind: str) -> list[str]:
        """The files in one of the store's folders, but for a sync client's copies."""
        return sorted({*self._files(kind)} - {copy.name for copy in self.copies(kind)})

    def _files(self, kind: str) -> list[str]:
        return [path.name for path in (self.folder / kind).glob("[!.]*") if not is_litter(path)]

    def copies(self, kind: str) -> list[Copy]:
        """No name of the store's begins with another, unless it is a release's; and a release holds its own name."""
        found = {copy.name: copy for copy in alike(self._files(kind))}.values()
        return [copy for copy in found if kind != "releases" or self._is_renamed(copy.name)]

    def _is_renamed(self, file: str) -> bool:
        with suppress(Damaged):  # `verify` names it
            return f"{self.sealed(f'releases/{file}', Release).name}.json" != file
        return False

    def _numbered(self, folder: str, kind: str) -> list[str]:
        names = (path.stem for path in (self.folder / folder).glob(f"{kind}-*.json"))
        return sorted((name for name in names if name.partition("-")[2].isdigit()), key=number_of)

    def runs(self) -> list[str]:
        """Oldest first."""
        return self._numbered("runs", "run")

    def pruned(self, kind: str) -> list[str]:
        """The runs, or runs of studies, that were removed on purpose and have not been restored."""
        there = self.runs() if kind == "run" else self.study_runs()
        return [run for run in self._numbered(PRUNED, kind) if run not in there]

    def _require_not_pruned(self, run: str) -> None:
        if run in self.pruned("run") + self.pruned("study"):
            day = re.search(rb'"pruned": "([\d-]{10})', self._read(f"{PRUNED}/{run}.json") or b"")
            raise LakestockError(
                f"{run} was pruned{f' on {day[1].decode()}' if day else ''}, and its results are gone. "
                "Only a bundle or a backup from before then has them."
            )

    def next_run(self, taken: Iterable[str] = ()) -> str:
        return f"run-{max(map(number_of, [*self.runs(), *self._numbered(PRUNED, 'run'), *taken]), default=0) + 1:04d}"

    def study_runs(self) -> list[str]:
        """Of every study, oldest first."""
        return self._numbered("studies", "study")

    def next_study_run(self) -> str:
        return f"study-{max(map(number_of, self.study_runs() + self._numbered(PRUNED, 'study')), default=0) + 1:04d}"

    def study_run(self, run: str) -> StudyRun:
        return self.sealed(f"studies/{run}.json", StudyRun)

    def put_study_run(self, record: StudyRun) -> None:
        self.put_sealed(f"studies/{record.run}.json", record)

    def latest_of_study(self, study: str) -> StudyRun | None:
        """The last one that is whole: `verify` names the others."""
        for run in reversed(self.study_runs()):
            with suppress(Damaged):
                if (record := self.study_run(run)).study == study:
                    return record
        return None

    def put_sealed(self, name: str, record: Sealed) -> None:
        """What a record names reaches the disk before it does."""
        self.flush()
        self.write(name, json.dumps(record.model_dump(mode="json") | {"seal": record.seal}).encode())

    def sealed(self, name: str, kind: type[Kept]) -> Kept:
        try:
            values = json.loads(self.checked(name))
            if values.pop("seal") == fingerprint(values):
                return kind.model_validate(values)
        except (ValueError, LookupError, AttributeError, TypeError, RecursionError):
            pass
        raise Damaged(name)

    def put_manifest(self, manifest: Manifest) -> None:
        self.put_sealed(f"runs/{manifest.run}.json", manifest)

    def put_release(self, release: Release) -> None:
        self.put_sealed(f"releases/{release.name}.json", release)

    def released(self, name: str) -> Release:
        """A release whose run is still the one that was released."""
        release = self.sealed(f"releases/{name}.json", Release)
        if release.run not in self.runs() or self.manifest(release.run).seal != release.run_seal:
            raise Damaged(f"runs/{release.run}.json")
        return release

    def releases(self) -> list[Release]:
        """Oldest first."""
        found = (self.sealed(f"releases/{name}", Release) for name in self.listed("releases"))
        return sorted(found, key=lambda release: release.released)

    def manifest(self, name: str) -> Manifest:
        """By the name of a release, or the name or number of a run."""
        if name not in self._manifests:
            releases = [each.removesuffix(".json") for each in self.listed("releases")]
            run = self.released(name).run if name in releases else f"run-{int(name):04d}" if name.isdecimal() else name
            if run not in self.runs():
                self._require_not_pruned(run)
                raise LakestockError(
                    f'There is no run or release "{name}". {suggest(name, releases + self.runs()[-10:])}'
                )
            self._manifests[name] = self.sealed(f"runs/{run}.json", Manifest)
        return self._manifests[name]

    def latest(self) -> Manifest | None:
        runs = self.runs()
        return self.manifest(runs[-1]) if runs else None

    def chosen(self, name: str | None) -> Manifest:
        """The run or release named, or else the last run."""
        manifest = self.manifest(str(name)) if name else self.latest()  # a release may be named by its year
        if manifest is None:
            raise LakestockError("There are no results yet. Run `lakestock run` first.")
        return manifest

    def run_or_study(self, name: str | None, study: str | None = None) -> Manifest | StudyRun:
        """As `chosen`, but a name like study-0001 is a study's run. With no name, the last run of that `study`."""
        runs = self.study_runs()
        if name in runs and f"{name}.json" not in self.listed("releases"):
            record = self.study_run(name)
            if study and study != record.study:
                raise LakestockError(f'{name} is a run of "{record.study}", and not of "{study}".')
            return record
        if name and name.startswith("study-") and f"{name}.json" not in self.listed("releases"):
            self._require_not_pruned(name)
        if name and (study or (runs and name.startswith("study-") and f"{name}.json" not in self.listed("releases"))):
            raise LakestockError(f'There is no run of a study named "{name}". {suggest(name, runs[-10:])}')
        if study:
            if last := self.latest_of_study(study):
                return last
            known = {self.study_run(run).study for run in runs}
            raise LakestockError(f'No study "{study}" has been run. {suggest(study, known)}')
        return self.study_run(runs[-1]) if runs and not name and not self.runs() else self.chosen(name)

    def inbox_of(self, manifest: Manifest | StudyRun) -> dict[str, str]:
        """The snapshot of each file that a run ingested."""
        ingests = [(record.name.file, record.step_id) for record in manifest.steps]
        return {file: self.receipt(step).outputs["snapshot"].file for file, step in ingests if file and step}

    def files_of(self, manifest: Manifest | StudyRun) -> dict[str, str]:
        """The same, with its settings files."""
        return self.inbox_of(manifest) | manifest.settings_files

    def report(self, manifest: Manifest | StudyRun) -> bytes | None:
        step_id = next((record.step_id for record in manifest.steps if record.name.step == "report"), None)
        return self.content(self.receipt(step_id).outputs["page"]) if step_id else None
