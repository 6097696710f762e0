"""Derivatives and optimisation, with no fisheries in them."""
