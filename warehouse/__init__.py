"""Files in, records kept, and the DuckDB warehouse made from them."""
