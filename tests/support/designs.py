"""Two simulated assessments as noisy as real ones, for checking bias and coverage over replicates."""

import tomllib

import numpy as np

from models.catch_at_age import estimates
from models.catch_at_age.acceptance import judge
from models.catch_at_age.fit import fit
from tests.support.simulated import AGES, LENGTH, TIME, Gear, Truth, logistic, settings


def lake_trout(truth):
    """Stocked, with lamprey, two fleets whose F strays from effort, a survey, and M under a prior.

    First-year M deviates from a stated value, as in the treaty-waters models.
    """
    truth.stock()
    truth.natural[:] = 0.2 * np.exp(truth.random.normal(0, 0.1))
    truth.natural[:, 0] = 0.8 * np.exp(truth.normal(0.2))
    truth.lamprey = np.outer(0.15 + 0.1 * np.cos(TIME / 2), logistic(AGES, 4, 1.5))
    dome = np.exp(8 * (np.log(AGES / 5) + 1 - AGES / 5))
    truth.fleets = {
        "net": Gear(dome, 0.002, stray=np.exp(truth.normal(0.2)), sd=0.1, aged=150),
        "sport": Gear(logistic(AGES, 4, 1.5), 0.001, np.linspace(150, 80, 20), np.exp(truth.normal(0.2)), 0.15, 100),
    }
    truth.surveys = {"spring": Gear(logistic(AGES, 3, 2), 1e-4, sd=0.2, aged=200, time_of_year=0.3)}
    return """
        recruitment = { form = "stocked" }
        lamprey = { method = "supplied" }
        natural_mortality.rate = { prior = { median = 0.2, sd = 0.1 } }
        natural_mortality.first_age_rate = { fixed = 0.8, varies = "deviations", sd = 0.2 }
        fleets.net = { harvest.sd = 0.1, effort_deviations.sd = 0.2, selectivity.form = "gamma" }
        fleets.sport = { harvest.sd = 0.15, effort_deviations.sd = 0.2, selectivity.form = "logistic", ages = {} }
        surveys.spring = { index.sd = 0.2, time_of_year = 0.3 }
    """


def lake_trout_with_free_first_year_m(truth):
    """The same, but the level that first-year M deviates from is estimated too, which is known to be biased."""
    return lake_trout(truth).replace("fixed = 0.8, ", "")


def whitefish(truth):
    """Wild, with Ricker recruits, two fleets that select by length, wandering catchability and no survey."""
    truth.ricker = 5.0, 2e-5, 2, truth.normal(0.4)
    truth.natural[:] = 0.2 * np.exp(truth.random.normal(0, 0.1))
    dome = 520 / LENGTH * np.exp(-0.5 * (np.log(LENGTH / 520) / 0.15) ** 2)
    truth.fleets = {
        "net": Gear(dome, 0.002 * truth.walk(0.1), sd=0.08, aged=150),
        "trap": Gear(
            logistic(LENGTH, 380, 0.025), 0.003 * truth.walk(0.1), np.linspace(140, 90, 20), sd=0.08, aged=200
        ),
    }
    truth.surveys = {}
    return """
        remove = ["surveys"]
        recruitment = { form = "ricker", sd = 0.4 }
        natural_mortality.rate = { prior = { median = 0.2, sd = 0.1 } }
        [fleets.net]
        harvest.sd = 0.08
        catchability = { varies = "random_walk", sd = 0.1 }
        selectivity = { form = "lognormal", of = "length" }
        [fleets.trap]
        harvest.sd = 0.08
        catchability = { varies = "random_walk", sd = 0.1 }
        selectivity = { form = "logistic", of = "length" }
        ages = {}
    """


DESIGNS = {"lake trout": lake_trout, "whitefish": whitefish}


def replicate(design, seed):
    """The fit's status, its relative error in final spawning biomass, and whether its interval covers the truth."""
    truth = Truth(seed)
    model = settings(tomllib.loads(design(truth)))
    fitted = fit(model, truth.data(model))
    final = estimates.results(fitted).query("quantity == 'spawning_biomass'").iloc[-1]
    true = truth.spawning_biomass[-1]
    return judge(fitted).status, final.value / true - 1, final.lower <= true <= final.upper
