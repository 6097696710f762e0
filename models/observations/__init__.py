"""From tables to the arrays that a model is fitted to."""
