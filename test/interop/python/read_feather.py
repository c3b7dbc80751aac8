"""Prints the types of a Feather file, and the columns in which it differs from a Parquet file."""
import json
import sys

import pyarrow.feather as feather
import pyarrow.parquet as pq

ours, peer = feather.read_table(sys.argv[1]), pq.read_table(sys.argv[2])
ours.validate(full=True)
differing = [name for name in peer.column_names if not ours[name].equals(peer[name].cast(ours[name].type))]
print(json.dumps({"rows": ours.num_rows, "types": [str(field.type) for field in ours.schema], "differing": differing}))
