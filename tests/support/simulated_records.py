"""Simulated trips, interviews, lifts and fish, from a stock whose truth is known. It shares no code with the steps."""

import numpy as np
import pandas as pd

YEARS, AGES = np.arange(2001, 2013), np.arange(1, 9)
LINF, K, T0 = 750.0, 0.25, -0.5
M = 0.2
SPECIES = "lake trout"


def length_at(age):
    return LINF * (1 - np.exp(-K * (age - T0)))


def weight_at(length):
    return 1e-8 * length**3


def logistic(age, half, slope):
    return 1 / (1 + np.exp(-slope * (age - half)))


def sampled_fish(random, at_age, count, **columns):
    age = random.choice(AGES, count, p=at_age / at_age.sum())
    length = length_at(age) * random.normal(1, 0.06, count)
    fish = {
        "length_mm": length.round(),
        "weight_kg": (weight_at(length) * random.lognormal(-0.005, 0.1, count)).round(3),
        "age": pd.Series(age, dtype="Int64").where(random.random(count) < 0.6),
        "sex": random.choice(["female", "male"], count),
        "mature": random.random(count) < logistic(age, 4, 1.5),
        "clipped": random.random(count) < 0.7,
    }
    return pd.DataFrame(fish).assign(species=SPECIES, **columns)


def creel_season(random, year, hours, kept, day_sd=0.0, days_counted=6, parties=8):
    """June and July at two sites, with `hours` party hours and `kept` fish expected, and half as many released."""
    dates = pd.date_range(f"{year}-06-01", f"{year}-07-31")
    calendar = pd.DataFrame({"date": dates, "day_type": np.where(dates.day_of_week < 5, "WEEKDAY", "WEEKEND")})
    # Weekends are busier and July is better, so that ignoring the strata would give a wrong answer.
    busy, good = np.where(dates.day_of_week < 5, 1.0, 3.0), np.where(dates.month == 6, 1.0, 2.0)
    calendar = calendar.assign(
        fishing_day_hours=15.0,
        present=busy * hours / busy.sum() / 15,
        rate=good * kept / hours / (busy @ good / busy.sum()),
    )
    days = calendar.groupby([dates.month, "day_type"]).sample(days_counted, random_state=random)
    days = days.assign(rate=days.rate * random.lognormal(-(day_sd**2) / 2, day_sd, len(days)))
    counts = pd.concat(
        days[["date"]].assign(site=site, start_time=12.0, parties=random.poisson(days.present * share))
        for site, share in (("NORTH", 0.25), ("SOUTH", 0.75))
    )
    met = days.loc[days.index.repeat(parties)].reset_index(drop=True)
    interviews = met[["date"]].assign(
        interview=f"{year}-" + met.index.astype(str), hours=random.uniform(2, 7, len(met)).round(2), anglers=2
    )
    expected = met.rate * interviews.hours
    catch = interviews[["interview"]].assign(
        species=SPECIES, fish_kept=random.poisson(expected), fish_released=random.poisson(expected / 2)
    )
    return {
        "creel_calendar": calendar[["date", "day_type", "fishing_day_hours"]].assign(unit="A"),
        "creel_counts": counts.assign(unit="A"),
        "creel_interviews": interviews.assign(unit="A"),
        "creel_catch": catch[catch.fish_kept + catch.fish_released > 0],
    }


def _trips(random, year, metres, kg, count=120):
    effort, fisher, grid = (
        random.uniform(0.5, 1.5, count),
        random.integers(8, size=count),
        random.integers(3, size=count),
    )
    landed = effort * np.exp(0.1 * fisher + 0.2 * grid + random.normal(0, 0.3, count))
    return pd.DataFrame(
        {
            "trip": [f"{year}-{n}" for n in range(count)],
            "date": pd.Timestamp(year, 4, 1) + pd.to_timedelta(random.integers(180, size=count), "D"),
            "fisher": fisher,
            "place": 301 + grid,
            "effort_m_gill_net": (effort * metres / effort.sum()).round(2),
            "landed_kg": (landed * kg / landed.sum()).round(2),
        }
    ).assign(fleet="gill_net", species=SPECIES)


def simulate(seed):
    """Tables of records for unit A, and the true abundance by year and age."""
    random, tables, abundance = np.random.default_rng(seed), [], []
    alive = 1e5 * np.exp(-0.35 * (AGES - 1))
    for year in YEARS:
        metres, hours = 1e5 * (1.5 + np.sin(year / 1.5)), 4e4 * (1.5 + np.cos(year / 2))
        net, sport = 2e-6 * metres * logistic(AGES, 3.5, 1.5), 2e-6 * hours * logistic(AGES, 3, 2)
        total = M + net + sport
        netted, hooked = (alive * cause / total * (1 - np.exp(-total)) for cause in (net, sport))
        trips = _trips(random, year, metres, netted @ weight_at(length_at(AGES)) * (1 + 3 * 0.06**2))
        seen = 2e-4 * alive * logistic(AGES, 1.5, 2)
        lifts = pd.DataFrame({"lift": [f"{year}-{n}" for n in range(12)], "fish": random.poisson(seen.sum(), 12)})
        landings = trips.sample(400, replace=True, weights="landed_kg", random_state=random)
        fish = [
            sampled_fish(random, netted, 400, fleet="gill_net", date=landings.date.to_numpy(), place="301"),
            sampled_fish(random, hooked, 300, fleet="sport", date=pd.Timestamp(year, 7, 1), unit="A"),
            sampled_fish(random, seen, lifts.fish.sum(), lift=lifts.lift.repeat(lifts.fish).to_numpy()),
        ]
        tables.append(
            {
                "commercial_trips": trips,
                "survey_lifts": lifts[["lift"]].assign(fleet="spring", year=year, place=302, effort_m_gill_net=1000),
                "lift_catch": lifts.assign(species=SPECIES),
                "fish": pd.concat(fish),
                **creel_season(random, year, hours, hooked.sum() / (1 + 0.15 / 2), parties=20),
            }
        )
        abundance.append(alive)
        left = alive * np.exp(-total)
        alive = np.r_[1e5 * random.lognormal(0, 0.3), left[:-2], left[-2:].sum()]
    records = {name: pd.concat(year[name] for year in tables) for name in tables[0]}
    records["creel_counts"]["start_time"] = "12:00"
    return records | {"places": pd.DataFrame({"place": [301, 302, 303], "unit": "A"})}, np.array(abundance)


UNIT = """
species = "lake trout"
description = "Simulated."
years = { first = 2001, last = 2012 }
ages = { first = 1, last = 8 }
recruitment = { form = "free" }
natural_mortality = { form = "constant", rate = 0.2 }
spawning = { time_of_year = 0.8 }

[fleets.gill_net]
harvest = { sd = 0.05 }
selectivity = { form = "logistic" }
ages = {}

[fleets.sport]
harvest = { sd = 0.1 }
selectivity = { form = "logistic" }
ages = {}

[surveys.spring]
index = { table = "survey_index", use_cv = true }
selectivity = { form = "logistic" }
ages = {}

[limit]
rule = "highest_z"
target_mortality = 0.45
from_age = 5
measure = "kg"
effort_limits = { gill_net = { method = "catch_rate" } }

[records]
commercial.gill_net = { effort = "gill_net" }
catch_rates.gill_net_rate = { fleet = "gill_net" }
creel = { fleet = "sport" }
surveys.spring = {}
ages = { gill_net = { strata = ["quarter"] }, sport = { strata = ["month"] }, spring = { strata = ["lift"] } }
clips.spring = {}
growth = { fleets = ["spring"], length = {}, weight = {}, maturity = {}, harvest_weight = { gill_net = {} } }
"""


def add_table(root, name, rows):
    rows.to_csv(root / "inbox" / f"{name}.csv", index=False)
    with (root / "lakestock.toml").open("a", encoding="utf-8") as settings:
        settings.write(f'\n[sources.{name}]\nfiles = "{name}.csv"\ntable = "{name}"\n')


def write_workspace(root, records):
    for folder in ("inbox", "units"):
        (root / folder).mkdir(parents=True)
    (root / "lakestock.toml").write_text('title = "Simulated records"\n', encoding="utf-8")
    (root / "units" / "A.toml").write_text(UNIT, encoding="utf-8")
    for name, rows in records.items():
        add_table(root, name, rows)
