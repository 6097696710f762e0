"""The scenarios of the whitefish-mixing example, and the thesis's figures for them."""

import tomllib
from pathlib import Path

import pandas as pd

import lakestock
from schemas.settings.mixing import Mixing
from schemas.settings.reading import merged

_FILE = Path(lakestock.__file__).parent / "examples/whitefish-mixing/studies/whitefish-mixing.toml"
STUDY = tomllib.loads(_FILE.read_text(encoding="utf-8"))
PUBLISHED = Path(__file__).parents[1] / "published" / "whitefish-mixing"

# Medians with no mixing, which Molton (2011, chapter 2) gives in words. Areas 1 to 4 have targets of 65 to 35%.
# Scenario, area, metric, and the least and most that the words allow.
NO_MIXING = [
    *[
        (f"No mixing {productivity}", area, "mean_yield_kg", 1000 * tonnes, 1000 * tonnes)
        for productivity, area, tonnes in [
            ("HP", "1", 165),
            ("HP", "4", 75),
            ("MHP", "1", 180),
            ("MHP", "2", 180),
            ("MLP", "1", 150),
            ("MLP", "3", 190),
            ("LP", "1", 75),
            ("LP", "3", 190),
        ]
    ],
    ("No mixing HP", "1", "percent_unfished_ssb", 50, 50),
    ("No mixing MHP", "1", "percent_unfished_ssb", 40, 40),
    ("No mixing MLP", "1", "percent_unfished_ssb", 20, 20),
    ("No mixing LP", "1", "percent_unfished_ssb", 5, 5),
    ("No mixing HP", "1", "percent_years_depleted", 0, 10),
    ("No mixing MHP", "1", "percent_years_depleted", 0, 15),
    ("No mixing MLP", "1", "percent_years_depleted", 50, 50),
    ("No mixing LP", "1", "percent_years_depleted", 100, 100),
]
TOTAL_YIELD_KG = 550_000  # of the four productivities together, at any mixing


def agrees(metric: str, ours: float, least: float, most: float) -> bool:
    """Within 15% on yield, and 8 points on a percentage."""
    if metric.endswith("_kg"):
        return 0.85 * least <= ours <= 1.15 * most
    return least - 8 <= ours <= most + 8


def scenario(name: str, **changes) -> Mixing:
    shared = {key: value for key, value in STUDY.items() if key in Mixing.model_fields}
    return Mixing.model_validate(merged(merged(shared, STUDY["scenarios"][name]), changes))


def medians(rows: pd.DataFrame) -> pd.Series:
    """By metric and area; totals are under "all"."""
    return rows.fillna({"area": "all"}).groupby(["metric", "area"]).value.median()
