"""What a run's public page withholds, and what it gives away all the same."""

from collections.abc import Iterator

from schemas.faults import spans
from schemas.names import WORKSPACE_FILE
from schemas.settings.report import ReportSettings
from tasks.report.sections.disclosure import exposed, hidden_in
from tasks.report.sections.subtraction import FleetYear, Published, Shown, small_revisions, with_pools
from tasks.report.sections.unit_steps import of_units
from warehouse.store.manifests import Manifest
from warehouse.store.release_notices import Notice
from warehouse.store.store import Store
from warehouse.workspace.folder import parse_toml


def _released(store: Store, release: Notice) -> Published:
    manifest = store.manifest(release.run)
    values = parse_toml(WORKSPACE_FILE, store.snapshot(manifest.settings_files[WORKSPACE_FILE]))
    units = of_units(store, manifest.run, manifest.units, manifest.steps)
    own = values.get("report", {})
    return Published(units, ReportSettings.model_validate(own), ReportSettings.model_validate(own | release.privacy))


def _revisions(unit: str, found: dict[str, set[FleetYear]], least: int) -> Iterator[str]:
    for fleet in sorted({fleet for totals in found.values() for fleet, _ in totals}):
        years = {name: {year for own, year in totals if own == fleet} for name, totals in found.items()}
        names = " and ".join(f'"{name}"' for name, own in years.items() if own)
        every = sorted({int(year) for own in years.values() for year in own})
        yield (
            f"{fleet.replace('_', ' ')} in {spans(every)} differs from release {names} by the trips of fewer than "
            f"{least} fishers, so a reader of both could subtract to get their catch or effort. "
            f'Before you publish, add {{ unit = "{unit}", fleet = "{fleet}", years = {every} }} '
            "to `report.withhold`."
        )


def exposure(
    store: Store, manifest: Manifest, settings: ReportSettings, releases: list[Notice]
) -> dict[str, list[str]]:
    units = of_units(store, manifest.run, manifest.units, manifest.steps)
    settings, least = with_pools(settings, units), settings.least_fishers
    compared = releases if least and any("commercial" in steps.done for steps in units) else []
    released = {release.name: _released(store, release) for release in compared}
    withheld, shown = [], []
    for steps in units:
        if hidden := hidden_in(steps, settings):
            withheld.append(f"{steps.unit} withholds {hidden.in_words()}. `report --confidential` shows all.")
        revised = small_revisions(Shown(steps, hidden.fleets), released, least)
        shown += [
            f"{steps.unit}: {text}" for text in (*exposed(steps, hidden), *_revisions(steps.unit, revised, least))
        ]
    return {"withheld": withheld, "exposed": shown}
