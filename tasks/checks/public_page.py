"""The warnings of every command that writes a public page. A run with nothing to do only looks them up."""

from dataclasses import dataclass, field

from schemas.settings.base import written
from schemas.settings.report import ReportSettings
from tasks.engine.memo import memoised
from warehouse.store.manifests import Manifest, Name, Release
from warehouse.store.release_notices import Notice, notices
from warehouse.store.store import Damaged, Store


@dataclass(frozen=True)
class PageWarnings:
    withheld: list[str] = field(default_factory=list)
    exposed: list[str] = field(default_factory=list)  # what a reader could work out all the same

    @property
    def all(self) -> list[str]:
        return [*self.withheld, *self.exposed]


def _to_compare(store: Store, releases: list[Release]) -> list[Notice]:
    """A release that the store has lost is public all the same, and counts for as long as its run is there."""
    given, runs = notices(store.root), store.runs()
    known = {release.name: Notice.of(release) for release in releases}
    for name, notice in given.items():
        if name in known:
            same = known[name].run_seal == notice.run_seal
        else:
            same = notice.run in runs and store.manifest(notice.run).seal == notice.run_seal
        known |= {name: notice} if same else {}
    return list(known.values())


def _beside(store: Store, manifest: Manifest, settings: ReportSettings, others: list[Notice]) -> PageWarnings:
    def make() -> dict[str, list[str]]:
        from tasks.report.sections.exposure import exposure

        return exposure(store, manifest, settings, others)

    steps = [record.step_id for record in manifest.steps]
    key = [manifest.run, steps, written(settings), [[each.name, each.run_seal, each.privacy] for each in others]]
    return PageWarnings(**memoised(__name__, store, Name(step="exposure"), key, make))


def page_warnings(store: Store, manifest: Manifest, settings: ReportSettings, releases: list[Release]) -> PageWarnings:
    """Give it a trial store, unless the workspace is locked."""
    try:
        others = [release for release in _to_compare(store, releases) if release.run != manifest.run]
        return _beside(store, manifest, settings, others)
    except Damaged as damage:  # an old release's file is no reason to stop a sound run
        alone = _beside(store, manifest, settings, [])
        unchecked = (
            f"The page was not compared with earlier releases, as store/{damage.name} is missing or has been altered. "
            "It may differ from one by a single fisher's catch. Restore that file from a backup or a bundle."
        )
        return PageWarnings(alone.withheld, [*alone.exposed, unchecked])
