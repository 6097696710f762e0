"""The sport harvest, from counts and interviews."""
