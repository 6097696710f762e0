"""The model, from parameters to likelihood. It runs alike on numbers and on symbols."""

import numpy as np

from models.arrays import Array, Arrays
from models.catch_at_age import mortality, recruitment
from models.catch_at_age.evaluation import Evaluation
from models.catch_at_age.likelihood import concentrated_sigma
from models.catch_at_age.parameters import Default
from models.catch_at_age.predictions import compare_fleet, compare_survey
from models.catch_at_age.selectivity import selectivity
from models.numerics.special import carried_forward
from models.population import alive_at, deaths, next_year
from schemas.settings.model import Model
from schemas.settings.parameters import estimated
from schemas.settings.population import MixedRecruits

RATE = "per year"
_SIGMA = Default(0.2, phase=3, bounds=(1e-3, 10.0))


def _cohorts(first_year: Array, recruits: Array, total: Array) -> Array:
    """`population.cohorts` in one step, which traces to a far smaller graph. `next_year` says where survivors go."""
    years, ages = total.shape
    moves = next_year(np.eye(ages), np.zeros(ages), np.zeros(ages)).argmax(axis=1)
    older = np.concatenate([first_year[None], np.zeros((years - 1, ages - 1))])
    return carried_forward(np.concatenate([recruits[:, None], older], axis=1), np.exp(-total), moves)


def _abundance(evaluation: Evaluation, total: Array) -> tuple[Array, Array, Array]:
    """Abundance, its wild share, and the wild recruits. Wild and stocked fish die at the same rates."""
    after_stocking = recruitment.stocking_survival(evaluation)
    wild = recruitment.wild_recruits(evaluation)
    recruits = wild + evaluation.data.get("stocked", 0.0) * after_stocking
    older = recruitment.first_year(evaluation, after_stocking)
    settings = evaluation.model.recruitment
    if not isinstance(settings, MixedRecruits):
        return _cohorts(older, recruits, total), np.zeros(1), wild
    meaning = f"the wild share of older fish in {evaluation.years[0]}"
    share = evaluation.constants(
        "recruitment.first_year_wild_share", meaning, settings.first_year_wild_share, recruitment.SHARE
    )
    if evaluation.model.first_year.form == "stocking":  # which gave the stocked fish alone
        older = older / (1 - share)
    abundance = _cohorts(older, recruits, total)
    wild_share = _cohorts(older * share, wild, total) / (abundance + 1e-30)
    evaluation.report("wild_recruits", wild, "fish")
    return abundance, wild_share, wild


def _report_stock(evaluation: Evaluation, abundance: Array) -> None:
    evaluation.report("abundance", abundance, "fish")
    evaluation.report("recruits", abundance[:, 0], "fish")
    evaluation.report("total_abundance", abundance.sum(axis=1), "fish")
    for age in evaluation.model.totals_from_age:
        evaluation.report(f"abundance_age_{age}_plus", abundance[:, evaluation.ages.index(age) :].sum(axis=1), "fish")
    if "january_weight" in evaluation.data:
        evaluation.report("biomass", (abundance * evaluation.data["january_weight"]).sum(axis=1), "kg")


def _settle_variances(evaluation: Evaluation) -> None:
    model, terms = evaluation.model, evaluation.normal_terms
    if model.sigma and model.sigma.concentrated:
        evaluation.sigma = concentrated_sigma(list(terms.values()))
    elif model.uses_sigma:
        evaluation.sigma = evaluation.constants(
            "sigma", "the common SD, sigma", model.sigma or estimated(), _SIGMA
        ).reshape(())
    if model.uses_sigma:
        evaluation.report("sigma", evaluation.sigma * np.ones(()), "log scale")
    evaluation.terms |= {component: term.value(evaluation.sigma) for component, term in terms.items()}


def evaluate(model: Model, known: Arrays, vector: Array | None = None, data: Arrays | None = None) -> Evaluation:
    """Run the model at a vector of parameters, or else at their starting values."""
    evaluation = Evaluation(model, known, vector, data)
    data = evaluation.data
    selectivities = {name: evaluation.by_year_and_age(selectivity(evaluation, name)) for name in model.gears}
    fishing = {
        name: mortality.fishing_intensity(evaluation, name)[:, None] * selectivities[name] for name in model.fleets
    }
    natural, lamprey = mortality.natural_mortality(evaluation), mortality.lamprey_mortality(evaluation)
    total = sum(fishing.values(), natural + lamprey)
    abundance, wild_share, wild_recruits = _abundance(evaluation, total)

    _report_stock(evaluation, abundance)
    evaluation.report("total_mortality", total, RATE)
    for cause, rate in (("natural", natural), ("lamprey", lamprey)):
        evaluation.report(f"{cause}_mortality", rate, RATE)
        evaluation.report(f"{cause}_deaths", deaths(abundance, rate, total).sum(axis=1), "fish")
    if spawning := model.spawning:
        spawners = alive_at(spawning.time_of_year, abundance, total) * data["maturity"]
        spawning_biomass = spawning.female_share * (spawners * data["spawning_weight"]).sum(axis=1)
        evaluation.report("spawning_biomass", spawning_biomass, "kg")
        recruitment.penalise_toward_ricker(evaluation, wild_recruits, spawning_biomass)
    for name, rate in fishing.items():
        caught = deaths(abundance, rate, total)
        evaluation.report("fishing_mortality", rate, RATE, name)
        evaluation.report("fishing_deaths", caught.sum(axis=1), "fish", name)
        compare_fleet(evaluation, name, caught, wild_share)
    for name, survey in model.surveys.items():
        compare_survey(
            evaluation,
            name,
            selectivities[name] * alive_at(survey.time_of_year, abundance, total),
            wild_share,
        )
    for name, values in selectivities.items():
        evaluation.report("selectivity", values, "relative", name)
    _settle_variances(evaluation)
    return evaluation
