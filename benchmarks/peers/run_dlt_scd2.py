"""dlt on this service's job: an `scd2` merge into DuckDB finds the changes and deletions.

It runs once for each line of input, and answers with a line. The argument is `rest` or `arrow`.
"""

import hashlib
import itertools
import sys

import dlt
from common import BASE_URL, FIELDS, PAGE, PATH, measured
from dlt.destinations.impl.duckdb.configuration import DuckDbCredentials

SCD2 = {"disposition": "merge", "strategy": "scd2"}


def rest():
    """As most would write it, but for the loader: the default takes about three times the CPU of JSONL."""
    from dlt.sources.rest_api import rest_api_source

    def source(page_size):
        paginator = {"type": "offset", "limit": page_size, "total_path": None}
        endpoint = {"path": PATH, "data_selector": "result", "paginator": paginator}
        resource = {"name": "rows", "write_disposition": SCD2, "endpoint": endpoint}
        return rest_api_source({"client": {"base_url": BASE_URL}, "resources": [resource]})

    return source, "jsonl", {}


def arrow():
    """Tuned by hand: each page is one Arrow table of a fixed schema, with a hash of each record."""
    import httpx
    import orjson
    import pyarrow as pa

    kinds = {"string": pa.string(), "integer": pa.int64(), "number": pa.float64(), "boolean": pa.bool_()}
    record = pa.struct([(name, kinds[kind]) for name, kind in FIELDS.items()])
    client = httpx.Client(base_url=BASE_URL, trust_env=False)

    @dlt.resource(name="rows", write_disposition=SCD2 | {"row_version_column_name": "row_hash"})
    def source(page_size):
        for offset in itertools.count(0, page_size):
            response = client.get(PATH, params={"limit": page_size, "offset": offset})
            rows = orjson.loads(response.raise_for_status().content)["result"]
            hashes = [hashlib.sha1(orjson.dumps(row)).hexdigest() for row in rows]
            if rows:
                table = pa.Table.from_struct_array(pa.array(rows, record))
                yield table.append_column("row_hash", pa.array(hashes, pa.string()))
            if len(rows) < page_size:
                return

    # On one thread DuckDB takes less CPU.
    return source, "parquet", {"threads": 1}


def pipeline(name):
    destination = dlt.destinations.duckdb(DuckDbCredentials(f"{name}.duckdb", global_config=duckdb_settings))
    return dlt.pipeline(name, pipelines_dir="pipelines", destination=destination, dataset_name="source")


source, file_format, duckdb_settings = {"rest": rest, "arrow": arrow}[sys.argv[1]]()

# dlt imports much only when it runs. One row into another database keeps that out of the figures.
pipeline("warm_up").run(source(1).add_limit(1), loader_file_format=file_format)

mirror = pipeline("mirror")
for _ in sys.stdin:
    with measured():
        mirror.run(source(PAGE), loader_file_format=file_format)
    print("done", flush=True)
