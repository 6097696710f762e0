"""From a file as people save it to rows of a table."""
