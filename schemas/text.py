"""Users' text in files that other programs open."""

FORMULA = ("=", "+", "-", "@", "\t", "\r")  # a spreadsheet would run text that starts with one of these
