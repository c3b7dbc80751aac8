"""Prints pyarrow's reading of each folder in a folder, as one table: its types, its keys and its rows."""
import json
import pathlib
import sys

import pyarrow as pa
import pyarrow.dataset as ds
import pyarrow.parquet as pq
from cells import table_cells


def check_bounds(file):
    """Every value must lie within the bounds that the footer gives for its row group."""
    for number in range(file.num_row_groups):
        group, rows = file.metadata.row_group(number), file.read_row_group(number)
        chunks = {group.column(index).path_in_schema: group.column(index) for index in range(group.num_columns)}
        for name, column in zip(rows.column_names, rows.columns):
            statistics = chunks[name].statistics if name in chunks else None
            kind = column.type
            is_plain = pa.types.is_integer(kind) or pa.types.is_decimal(kind) or kind in (pa.float32(), pa.float64(), pa.string(), pa.binary())
            if not (is_plain and statistics and statistics.has_min_max):
                continue
            values = column.drop_null().to_pylist()
            assert statistics.null_count == column.null_count, name
            assert all(statistics.min <= value <= statistics.max for value in values), name


def read(folder):
    # In nanoseconds pyarrow overflows on INT96 after the year 2262.
    unit = "us" if "int96" in folder.name else "ns"
    try:
        options = ds.ParquetReadOptions(coerce_int96_timestamp_unit=unit)
        scan = ds.ParquetFragmentScanOptions(page_checksum_verification=True)
        kind = ds.ParquetFileFormat(read_options=options, default_fragment_scan_options=scan)
        dataset = ds.dataset(folder, format=kind, partitioning="hive")
        table = dataset.to_table()
    except (OSError, pa.ArrowException) as error:
        return {"error": str(error)}
    files = [pq.ParquetFile(path) for path in dataset.files]
    for file in files:
        if (file.metadata.created_by or "").startswith("DuckDB"):
            check_bounds(file)
    return {
        **table_cells(table),
        "types": table.schema.to_string(show_schema_metadata=False, truncate_metadata=False),
        # The first line has the object's address.
        "storedTypes": sorted({str(file.schema).split("\n", 1)[1] for file in files}),
        "categories": {
            name: column.unify_dictionaries().chunk(0).dictionary.to_pylist()
            for name, column in zip(table.column_names, table.columns)
            if pa.types.is_dictionary(column.type) and sum(len(chunk.dictionary) for chunk in column.chunks) < 100
        },
        "keys": {key.decode(): value.decode(errors="replace") for key, value in (table.schema.metadata or {}).items()},
    }


print(json.dumps({path.name: read(path) for path in sorted(pathlib.Path(sys.argv[1]).iterdir())}))
