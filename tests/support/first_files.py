"""Three small files of a simulated whitefish stock, laid out as a biologist might keep them."""

import numpy as np
import pandas as pd

YEARS, AGES = np.arange(2006, 2026), np.arange(3, 13)
KG_PER_LB = 0.45359237


def write(folder):
    """Returns the true number of fish on each 1 January."""
    random = np.random.default_rng(1)
    weights = 2.2 * (1 - np.exp(-0.3 * AGES)) ** 3
    lifts = np.round(1500 + 900 * np.sin(np.arange(len(YEARS)) / 3))
    fishing = 2.5e-4 * lifts[:, None] / (1 + np.exp(-1.5 * (AGES - 5)))
    total = fishing + 0.2
    fish = np.zeros_like(total)
    fish[0] = 3e5 * np.exp(-np.cumsum([0, *total[0, :-1]]))
    fish[1:, 0] = 3e5 * np.exp(np.cumsum(random.normal(0, 0.15, len(YEARS) - 1)))
    for year in range(1, len(YEARS)):
        survivors = fish[year - 1] * np.exp(-total[year - 1])
        fish[year, 1:] = survivors[:-1]
        fish[year, -1] += survivors[-1]
    caught = fish * fishing / total * (1 - np.exp(-total))
    pounds = np.round(caught @ weights / KG_PER_LB * random.lognormal(0, 0.03, len(YEARS)))
    aged = [random.multinomial(500, row / row.sum()) / 500 for row in caught]
    files = {
        "harvest": pd.DataFrame(
            {"Year": YEARS, "Gear": "Trap net", "Yield (lb)": pounds.astype(int), "Lifts": lifts.astype(int)}
        ),
        "ages": pd.DataFrame(aged, pd.Index(YEARS, name="Year"), AGES).reset_index(),
        "weights": pd.DataFrame(
            [(y, a, round(w, 3)) for y in YEARS for a, w in zip(AGES, weights, strict=True)],
            columns=["Year", "Age", "Weight (kg)"],
        ),
    }
    folder.mkdir()
    for name, rows in files.items():
        rows.to_csv(folder / f"{name}.csv", index=False)
    return fish.sum(axis=1)
