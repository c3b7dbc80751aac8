"""Prints pyarrow's reading of every Parquet file in a folder: footer and, without --footers, rows."""
import json
import pathlib
import sys

import pyarrow as pa
import pyarrow.parquet as pq
from cells import cell, table_cells

RAW_TYPES = {"INT32": pa.int32(), "INT64": pa.int64()}


def bound(raw, converted, column, leaf_type):
    """The bound as a cell, from the raw value where Python's own types would round it."""
    if pa.types.is_temporal(leaf_type):
        return cell(pa.array([raw], RAW_TYPES[column.physical_type]).view(leaf_type)[0])
    if pa.types.is_float16(leaf_type):
        return cell(pa.array([raw], pa.binary(2)).view(leaf_type)[0])
    return cell(pa.array([converted()], leaf_type)[0])


def leaf_types(kind):
    if isinstance(kind, pa.BaseExtensionType) and kind.extension_name != "arrow.uuid":
        return leaf_types(kind.storage_type)
    if pa.types.is_dictionary(kind):
        return [kind.value_type]
    if not pa.types.is_nested(kind):
        return [kind]
    return [leaf for index in range(kind.num_fields) for leaf in leaf_types(kind.field(index).type)]


def describe_chunk(column, leaf_type):
    statistics = column.statistics
    chunk = {
        "codec": column.compression,
        "encodings": sorted(set(column.encodings)),
        "compressedBytes": column.total_compressed_size,
        "uncompressedBytes": column.total_uncompressed_size,
        "values": column.num_values,
    }
    if statistics and statistics.has_null_count:
        chunk["nullCount"] = statistics.null_count
    if statistics and statistics.has_min_max and column.physical_type != "INT96":
        chunk["min"] = bound(statistics.min_raw, lambda: statistics.min, column, leaf_type)
        chunk["max"] = bound(statistics.max_raw, lambda: statistics.max, column, leaf_type)
    return chunk


def read(path):
    # In nanoseconds pyarrow overflows on INT96 after the year 2262, so such files are read in microseconds.
    unit = "us" if path.name.startswith("int96") else "ns"
    try:
        file = pq.ParquetFile(path, coerce_int96_timestamp_unit=unit)
    except (OSError, pa.ArrowException) as error:
        return {"error": str(error)}
    types = [leaf for field in file.schema_arrow for leaf in leaf_types(field.type)]
    groups = [file.metadata.row_group(index) for index in range(file.num_row_groups)]
    return {
        **({} if "--footers" in sys.argv else table_cells(file.read())),
        "declaredRows": file.metadata.num_rows,
        "createdBy": file.metadata.created_by or None,
        "leaves": [[column.path, column.physical_type] for column in file.schema],
        "rowGroups": [
            {"rows": group.num_rows, "columns": [describe_chunk(group.column(index), kind) for index, kind in enumerate(types)]}
            for group in groups
        ],
    }


print(json.dumps({path.name: read(path) for path in sorted(pathlib.Path(sys.argv[1]).glob("*.parquet"))}))
