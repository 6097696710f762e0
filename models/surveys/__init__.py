"""Survey indices, from lifts."""
