"""Harvest policies tested in a closed loop, on populations that mix (Molton 2011)."""
