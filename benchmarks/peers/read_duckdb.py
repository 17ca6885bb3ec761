"""Write the current rows of dlt's table to current.jsonl, with times as the source writes them."""

import duckdb

TIME = "%Y-%m-%dT%H:%M:%S.%gZ"

with duckdb.connect("mirror.duckdb", read_only=True) as database:
    database.execute("SET TimeZone = 'UTC'")
    columns = [
        f"""strftime("{name}", '{TIME}') AS "{name}" """ if "TIMESTAMP" in kind else f'"{name}"'
        for name, kind, *_ in database.execute("DESCRIBE source.rows").fetchall()
    ]
    current = f"SELECT {', '.join(columns)} FROM source.rows WHERE _dlt_valid_to IS NULL"
    database.execute(f"COPY ({current}) TO 'current.jsonl' (FORMAT json)")
