"""Fixed names, apart from the settings so that commands which read only the store need not import those."""

BASE = "base"  # the official model
WORKSPACE_FILE = "lakestock.toml"
