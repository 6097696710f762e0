"""The order of a run. Flows compute nothing."""
