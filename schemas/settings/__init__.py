"""What `lakestock.toml` and the files in `units/` may say."""
