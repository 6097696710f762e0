"""Sea lamprey mortality."""
