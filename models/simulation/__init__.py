"""Simulated stocks, and the records that agencies would keep of them."""
