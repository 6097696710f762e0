"""Gear and size limits in a fishery of trap nets and gill nets (Jacobson 1983)."""
