"""One HTML file that needs nothing else to be read."""

import base64
import hashlib
import json
from pathlib import Path
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from tasks.report.document import CONFIDENTIAL, Document, document
from tasks.report.limit_tables import fits_table, headline, limit_items
from tasks.report.section import assembled
from tasks.report.style import code_apart
from tasks.report.summary_table import summary_table
from tasks.report.unit_steps import UnitSteps
from tasks.step import Outcome
from tasks.summary import FitSummary, UnitSummary, WorksheetLine
from warehouse.store import Blob, Store


def _data_address(svg: str) -> str:
    # As an image, an SVG can run no script and shares no ids with its neighbours.
    return Markup("data:image/svg+xml;base64," + base64.b64encode(svg.encode()).decode())


def _with_code(text: str) -> Markup:
    parts = code_apart(text)
    return Markup("").join(Markup("<code>{}</code>").format(part) if at % 2 else part for at, part in enumerate(parts))


def _as_data(value: Any) -> Markup:
    """JSON that no text in it can break out of."""
    return Markup(json.dumps(value, separators=(",", ":")).replace("<", "\\u003c"))


def html(report: Document) -> bytes:
    loader = PackageLoader("tasks.report", ".")
    environment = Environment(
        loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters |= {"data_address": _data_address, "with_code": _with_code, "as_data": _as_data}
    script = loader.get_source(environment, "page.js")[0].replace("\r\n", "\n")
    allowed = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()  # and no other script may run
    template = environment.get_template("page.html")
    return template.render(
        **vars(report), confidential=CONFIDENTIAL, script=Markup(script), script_hash=allowed
    ).encode()


def report(**content: Any) -> Outcome:
    """The settings are those of `document`."""
    return Outcome({"page": Blob(html(document(**content)), ".html")})


def page(
    title: str,
    credit: str,
    units: list[dict[str, Any]],
    files: dict[str, str],
    **figures: list[dict[str, Any]],
) -> Outcome:
    """A page of limits and figures alone, with no lineage. `figures` are named `figures/UNIT/POSITION`."""
    sections = []
    for unit in units:
        given = {name: value for name, value in unit.items() if name != "description"}
        given["worksheet"] = [WorksheetLine(**line) for line in unit["worksheet"]]
        given["fits"] = [FitSummary(**fit) for fit in unit["fits"]]
        summary = UnitSummary(**given)
        steps = UnitSteps(Store(Path(), trial=True), summary.unit, summary.species, [], "kg")
        own = [item for name, items in sorted(figures.items()) if name.split("/")[1] == summary.unit for item in items]
        bare = [
            item | {"origins": [[None] * len(row) for row in item["rows"]]} if "rows" in item else item for item in own
        ]
        shown = assembled(
            headline(steps, summary), summary, [*limit_items(steps, summary), *fits_table(steps, summary), *bare]
        )
        sections.append(shown | {"description": unit.get("description", ""), "withheld": ""})
    plain = Document(title, credit, summary_table(sections, None), sections, files, [])
    return Outcome({"page": Blob(html(plain), ".html")})
