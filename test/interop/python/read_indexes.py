"""Prints pyarrow's reading of each table in a folder, as a Hive-partitioned data set."""
import json
import pathlib
import sys

import pyarrow.dataset as ds
from cells import table_cells

tables = {}
for folder in sorted(pathlib.Path(sys.argv[1]).iterdir()):
    table = ds.dataset(folder, partitioning="hive").to_table()
    tables[folder.name] = {
        **table_cells(table),
        "types": {field.name: str(field.type) for field in table.schema},
    }
print(json.dumps(tables))
