"""The science, as pure functions of arrays and tables."""
