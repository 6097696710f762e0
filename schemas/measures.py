"""Units of measure. Lakestock stores kilograms, millimetres and metres."""

import re

KG_PER_POUND = 0.45359237

# Numbers of fish at age, which become shares of their own total.
COUNTED = ("fish_aged", "fish_caught")

# For each stored measure: what a source may give instead, and the factor to the stored one.
CONVERSIONS: dict[str, dict[str, float]] = {
    "kg": {"kg": 1.0, "g": 0.001, "lb": KG_PER_POUND, "oz": KG_PER_POUND / 16, "t": 1000.0},
    "mm": {"mm": 1.0, "cm": 10.0, "in": 25.4},
    "m": {"m": 1.0, "km": 1000.0, "ft": 0.3048, "yd": 0.9144},
    "fish": {"fish": 1.0, "thousands": 1e3, "millions": 1e6},
    "shares": {"shares": 1.0, "percent": 0.01} | dict.fromkeys(COUNTED, 1.0),
}

# Words in a header that say which measure its numbers are in.
HEADER_WORDS = {
    "lb": "lb", "lbs": "lb", "pounds": "lb", "g": "g", "grams": "g", "tonnes": "t",
    "in": "in", "inches": "in", "cm": "cm", "ft": "ft", "feet": "ft", "km": "km",
    "kg": "kg", "mm": "mm", "m": "m", "oz": "oz", "ounces": "oz", "yd": "yd", "yards": "yd",
}  # fmt: skip


def named_measure(header: str) -> str | None:
    """The measure that a header ends in, or has among its words: `Weight (lb)`, `Pounds landed`."""
    words = re.findall(r"[a-z]+", header.casefold())
    # "in" and single letters mean other things unless they come last.
    telling = words[-1:] + [word for word in words if len(word) > 1 and word != "in"]
    return next((HEADER_WORDS[word] for word in telling if word in HEADER_WORDS), None)


def shown(value: float, measure: str, weights_in: str) -> tuple[float, str]:
    """A stored value as the workspace shows it."""
    if measure == "kg":
        return value / CONVERSIONS["kg"][weights_in], weights_in
    return value, measure
