"""One statistical catch-at-age model, put together from the parts that its settings name."""
