"""The commands and their options. Each imports what it needs when it runs, so that the others start quickly."""

from importlib import metadata
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Context, Exit, Option

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)

DEMO_EXAMPLE = "huron-lake-trout"
Json = Annotated[bool, Option("--json", help="Print only JSON.")]
ModelName = Annotated[str, Option(help="One of the unit's models.")]


def _print_version(asked: bool) -> None:
    if asked:
        print(f"lakestock {metadata.version('lakestock')}")
        raise Exit


@app.callback()
def lakestock(
    context: Context,
    workspace: Annotated[Path, Option("-C", metavar="DIR", help="The workspace.")] = Path(),
    version: Annotated[bool, Option("--version", callback=_print_version, help="Print the version.")] = False,
) -> None:
    """From Great Lakes agency files to harvest limits that can be traced."""
    context.obj = workspace.resolve()


def _run(root: Path, units: list[str] | None, as_json: bool, extras: list[str] | None = None) -> None:
    from flows.run import run
    from lakestock.cli import progress, show_run

    with progress.listener(quiet=as_json) as listener:
        result = run(root, units, listener, extras)
    show_run.as_json(result) if as_json else show_run.in_words(result)
    raise Exit(1 if result.failures else 0)


@app.command()
def demo(context: Context, folder: Annotated[Path, Argument(metavar="[DIR]")] = Path("lakestock-demo")) -> None:
    """Make a workspace from the Lake Huron example, unless it is there already, and run it."""
    from lakestock.workspaces import create
    from schemas.settings.reading import WORKSPACE_FILE

    root = context.obj / folder
    if not (root / WORKSPACE_FILE).exists():
        create(root, DEMO_EXAMPLE)
    _run(root, None, as_json=False)


@app.command()
def init(
    context: Context,
    folder: Annotated[Path, Argument(metavar="DIR")],
    example: Annotated[str | None, Option(metavar="NAME", help="Start from a bundled example.")] = None,
    data: Annotated[Path | None, Option(metavar="DIR", help="Copy this folder's files into the inbox.")] = None,
) -> None:
    """Make a workspace."""
    from lakestock.workspaces import create

    root = context.obj / folder
    create(root, example, data)
    print(f'Made {root}. Its README.md says what is in it. Next: lakestock -C "{root}" check')


@app.command()
def check(context: Context) -> None:
    """Validate the inbox and the settings. Changes nothing."""
    from flows import preview
    from lakestock.cli import show_preview

    raise Exit(0 if show_preview.checked(preview.check(context.obj)) else 1)


@app.command()
def run(
    context: Context,
    unit: Annotated[list[str] | None, Option(help="Only this unit, and what it borrows from.")] = None,
    extras: Annotated[list[str] | None, Option("--with", metavar="NAME", help="Also what runs on request.")] = None,
    as_json: Json = False,
) -> None:
    """Ingest what changed, and run what is stale."""
    _run(context.obj, unit, as_json, extras)


@app.command()
def status(context: Context) -> None:
    """Say what is stale, and why. Changes nothing."""
    from flows import preview
    from lakestock.cli import show_preview

    show_preview.status(*preview.status(context.obj))


@app.command()
def fit(context: Context, unit: str, model: ModelName = "base") -> None:
    """Try one fit while editing settings. Starts no Prefect and records nothing."""
    from flows import preview
    from lakestock.cli import show_preview

    raise Exit(0 if show_preview.trial(preview.trial_fit(context.obj, unit, model), unit, model) else 1)


@app.command()
def query(context: Context, sql: str) -> None:
    """Read the warehouse with SQL. Prints CSV unless the output is a terminal."""
    from lakestock.cli import screen
    from warehouse import database, store, workspace

    workspace.require_workspace(context.obj)
    screen.rows(*database.query(context.obj, sql))
    screen.warn(database.behind(store.Store(context.obj)))


@app.command()
def explain(
    context: Context,
    quantity: str,
    unit: Annotated[str, Option(help="The management unit.")],
    model: ModelName = "base",
    species: Annotated[str | None, Option(help="Only this species.")] = None,
    fleet: Annotated[str | None, Option(help="Only this fleet.")] = None,
    party: Annotated[str | None, Option(help="Only this party.")] = None,
    year: Annotated[int | None, Option(help="Only this year.")] = None,
    age: Annotated[int | None, Option(help="Only this age.")] = None,
    run: Annotated[str | None, Option(help="A past run, such as run-0003 or 3.")] = None,
    as_json: Json = False,
) -> None:
    """Say where a number came from, down to file, SHA-256 and rows."""
    from lakestock.cli import show_explanation
    from warehouse import lineage, workspace

    workspace.require_workspace(context.obj)
    narrowed = {"species": species, "fleet": fleet, "party": party, "year": year, "age": age}
    found = lineage.explain(context.obj, quantity, unit, model, run, narrowed)
    show_explanation.as_json(found) if as_json else show_explanation.in_words(found)
