"""A stock many years ahead, under choices of fishing, lamprey control and stocking."""
