"""Stocking and movement."""
