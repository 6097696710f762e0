"""The one definition of every table and setting."""
