"""One HTML file that needs nothing else to be read."""

import base64
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from tasks.step import Outcome
from warehouse.store import Blob


def _data_address(svg: str) -> str:
    # As an image, an SVG can run no script and shares no ids with its neighbours.
    return "data:image/svg+xml;base64," + base64.b64encode(svg.encode()).decode()


def _with_code(text: str) -> Markup:
    """Messages put the names of settings between backticks."""
    parts = text.split("`")
    return Markup("").join(Markup("<code>{}</code>").format(part) if at % 2 else part for at, part in enumerate(parts))


def page(
    title: str,
    credit: str,
    units: list[dict[str, Any]],
    files: dict[str, str],
    **figures: list[dict[str, Any]],
) -> Outcome:
    environment = Environment(
        loader=PackageLoader("tasks.report", "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"data_address": _data_address, "with_code": _with_code}
    by_unit: dict[str, list[dict[str, Any]]] = {}
    for name, items in sorted(figures.items()):  # named figures/UNIT/POSITION
        by_unit.setdefault(name.split("/")[1], []).extend(items)
    shown = [unit | {"figures": by_unit.get(unit["unit"], [])} for unit in units]
    html = environment.get_template("page.html").render(title=title, credit=credit, units=shown, files=files)
    return Outcome({"page": Blob(html.encode(), ".html")})
