"""Every step of a workspace, with exactly the settings and rows that it may read."""
