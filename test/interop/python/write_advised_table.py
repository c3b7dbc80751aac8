"""Writes FOLDER/t/a.parquet with the options of pyarrow's writer that are given as JSON."""
import hashlib
import json
import os
import sys
from decimal import Decimal

import pyarrow as pa
import pyarrow.parquet as pq

ROWS = 300_000

folder, options = sys.argv[1], json.loads(sys.argv[2])
digests = [hashlib.md5(str(row).encode()).hexdigest() for row in range(ROWS)]
table = pa.table(
    {
        "id": pa.array(range(ROWS), pa.int64()),
        "reference": digests,
        "price": pa.array([Decimal(row % 900) for row in range(ROWS)], pa.decimal128(12, 2)),
        "city": [f"city {digests[int(digest[:4], 16) % 50][:12]}" for digest in digests],
        "page": [f"/products/{digests[int(digest[4:10], 16) % 40_000]}" for digest in digests],
    }
)
os.makedirs(f"{folder}/t")
pq.write_table(table, f"{folder}/t/a.parquet", **options)
print("null")
