"""From a fitted stock to a harvest limit."""
