"""How far a fit can be trusted: residuals, refits, simulation and draws."""
