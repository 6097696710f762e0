"""What `study` prints: its progress on standard error, and then its results."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from datetime import timedelta

from rich.progress import BarColumn, MofNCompleteColumn, Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

from flows.study import Studied
from flows.study_stages import StudyListener
from lakestock.cli import screen
from schemas.settings.mixing import Mixing
from tasks.report.studies.headlines import headlines
from warehouse.records import Name

_LINES = 10  # of progress, where there is no terminal for a bar


class _Shown(StudyListener):
    def __init__(self, bar: Progress) -> None:
        self.bar, self.task = bar, bar.add_task("", total=None)
        self.total, self.done, self.began = 0, 0, 0.0

    def announce(self, message: str) -> None:
        self.bar.update(self.task, description=message)
        if self.bar.disable:
            self.bar.console.print(message)

    def started(self, name: Name) -> None:
        self.bar.update(self.task, description=str(name))

    def simulating(self, total: int) -> None:
        self.total, self.began = total, time.monotonic()
        self.bar.update(self.task, total=total)
        self.announce("Simulating")

    def simulated(self, count: int) -> None:
        before, self.done = self.done, self.done + count
        left = timedelta(seconds=round((time.monotonic() - self.began) * (self.total / self.done - 1)))
        self.bar.update(self.task, completed=self.done, description=f"about {left} left")
        if self.bar.disable and _LINES * before // self.total < _LINES * self.done // self.total:
            self.bar.console.print(f"  {self.done:,} of {self.total:,} done, about {left} left")


@contextmanager
def progress() -> Iterator[StudyListener]:
    console = screen.console(stderr=True)
    columns = SpinnerColumn("line"), BarColumn(), MofNCompleteColumn(), TimeElapsedColumn()
    words = TextColumn("{task.description}", markup=False)
    bar = Progress(*columns, words, console=console, transient=True, disable=not console.is_terminal)
    listener = _Shown(bar)
    try:
        with nullcontext() if bar.disable else bar:
            yield listener
    except KeyboardInterrupt:
        if listener.done:
            print("Stopped. Finished batches are kept: the same command goes on from them.", file=sys.stderr)
        raise


def _counted(studied: Studied) -> str:
    walk, plan = studied.stages.walk, studied.stages.plan
    counts = {"ran": 0, "reused": 0}
    for part in (part for part in studied.stages.standing if part.name in plan.asked and not part.is_grid):
        for step in studied.stages.simulations[part.name]:
            last = min(step.settings["last"], plan.replicates[part.name])
            counts[walk.records[step.name].status] += last - step.settings["first"] + 1
    return f"Replicates: {counts['ran']:,} simulated, {counts['reused']:,} reused. " if any(counts.values()) else ""


def in_words(studied: Studied) -> None:
    stages, opened = studied.stages, studied.stages.plan.opened
    results = {
        part.name: stages.walk.store.table(stages.walk.receipts[part.named("results")].outputs["study_results"])
        for part in stages.standing
        if not part.is_grid
    }
    if results:
        print("Simulated results: medians over the replicates.\n")
        perfect = [part.name for part in stages.standing if isinstance(part.settings, Mixing) and part.settings.perfect]
        headers, rows = headlines(opened.study.own.kind, results, opened.workspace.settings.show_weights_in, perfect)
        screen.table(headers, rows, headers[1:])
        print()
    if grids := [part.name for part in stages.standing if part.is_grid]:
        print(f"Grids: {', '.join(grids)}.")
    print(f"{_counted(studied)}This is {studied.record.run}.")
    if studied.report:
        print(f"Report: {studied.report}")
    screen.warn(studied.warnings)
    for name, reason in studied.failures.items():
        print(f'No results for "{name}". {reason}', file=sys.stderr)
