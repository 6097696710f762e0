"""Lakestock's packages have plain names, which a notebook's own `models.py` or another library could take."""

from importlib.util import find_spec
from pathlib import Path

_ROOT = Path(__file__).resolve().parent.parent

for _name in ("flows", "tasks", "warehouse", "models", "schemas"):
    _found = find_spec(_name)
    if _found and _found.origin and Path(_found.origin).resolve().parent != _ROOT / _name:
        raise ImportError(
            f"{_found.origin} hides Lakestock's own package `{_name}`. Rename it, or work from another folder; "
            "if it is a library's, install Lakestock in an environment of its own."
        )
