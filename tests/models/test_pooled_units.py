import numpy as np
import pandas as pd
import pytest

from models.observations.assemble import assemble
from schemas.faults import Refusal
from schemas.tables import TABLES
from tests.support.simulated import Truth, settings

MODEL = settings({"remove": ["surveys"]})


def split(tables, east_share):
    """The same fishery reported by two member units, with biology under the pool's own name."""
    harvest = tables["harvest"]
    parts = [
        harvest.assign(unit=unit, **{name: harvest[name] * share for name in ("harvest_fish", "yield_kg", "effort")})
        for unit, share in (("east", east_share), ("west", 1 - east_share))
    ]
    ages = [tables["age_composition"].assign(unit=unit, fish_aged=750) for unit in ("east", "west")]
    joined = {"harvest": pd.concat(parts), "age_composition": pd.concat(ages)}
    return tables | {name: TABLES[name].conform(rows.reset_index(drop=True)) for name, rows in joined.items()}


def test_members_add_up_to_the_undivided_unit():
    tables = Truth(1).sample()
    whole, pooled = (assemble(MODEL, "simulated", each) for each in (tables, split(tables, 0.3)))
    assert pooled.keys() == whole.keys()
    for name, values in whole.items():
        assert pooled[name] == pytest.approx(values), name


def test_members_ages_count_by_their_harvest():
    tables = split(Truth(1).sample(), 0.3)
    ages = tables["age_composition"]
    ages["proportion"] = np.where(ages.unit == "east", ages.age == 2, ages.age == 5).astype(float)
    assert assemble(MODEL, "simulated", tables)["net/age_shares"][0] == pytest.approx([0, 0.3, 0, 0, 0.7, 0, 0, 0])


def test_a_year_missing_from_one_member_is_refused():
    tables = split(Truth(1).sample(), 0.3)
    tables["harvest"] = tables["harvest"].query("not (unit == 'west' and year == 2010)")
    with pytest.raises(Refusal, match="in west has no harvest in fish for 2010"):
        assemble(MODEL, "simulated", tables)


def test_harvest_under_both_the_pool_and_a_member_is_never_counted_twice():
    tables = split(Truth(1).sample(), 0.3)
    tables["harvest"] = tables["harvest"].replace({"unit": {"west": "simulated"}})
    with pytest.raises(Refusal, match="count twice"):
        assemble(MODEL, "simulated", tables)


def test_one_members_harvest_with_no_effort_is_refused():
    tables = split(Truth(1).sample(), 0.3)
    tables["harvest"].loc[3, "effort"] = 0
    with pytest.raises(Refusal, match="in east has a harvest but no effort in 2003"):
        assemble(MODEL, "simulated", tables)
