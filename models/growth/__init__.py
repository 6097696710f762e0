"""Growth, weight, maturity and natural mortality, from sampled fish."""
