"""Natural mortality from growth and temperature."""

from math import log10

from schemas.settings.population import ConstantM, PaulyM

_MM_PER_CM = 10


def pauly_mortality(settings: PaulyM, linf_mm: float, k: float) -> float:
    """log10 M = c0 + c1 log10 Linf(cm) + c2 log10 K + c3 log10 T(C) (Pauly 1980)."""
    terms = 1.0, log10(linf_mm / _MM_PER_CM), log10(k), log10(settings.temperature_c)
    return 10 ** sum(coefficient * term for coefficient, term in zip(settings.coefficients, terms, strict=True))


def as_constant(settings: PaulyM, mortality: float) -> ConstantM:
    """The settings that fix M at Pauly's value, or centre its prior there."""
    rate = {"prior": {"median": mortality, "sd": settings.prior_sd}} if settings.prior_sd else mortality
    return ConstantM.model_validate({"form": "constant", "rate": rate, "first_age_rate": settings.first_age_rate})
