"""Writes tables whose footers say more than their schemas do: Arrow types, field ids, pandas and geo keys, indexes."""
import json
import pathlib
import sys

import pyarrow as pa
import pyarrow.parquet as pq

lake = pathlib.Path(sys.argv[1])


def write(name, tables, **options):
    for number, table in enumerate(tables):
        folder = lake / name / "day=2024-01-31"
        folder.mkdir(parents=True, exist_ok=True)
        pq.write_table(table, folder / f"part-{number}.parquet", **options)


def described(number):
    rows = number + 2
    fields = [
        pa.field("id", pa.int64(), nullable=False, metadata={"PARQUET:field_id": "7", "unit": "each"}),
        pa.field("kind", pa.dictionary(pa.int8(), pa.string())),
        pa.field("note", pa.large_string()),
        pa.field("at", pa.timestamp("us", "Europe/Berlin")),
        pa.field("took", pa.duration("ms")),
        pa.field("shape", pa.binary()),
        pa.field("region", pa.string()),
    ]
    ids = [10 * number + row for row in range(rows)]
    values = [ids, ["a"] * rows, ["n"] * rows, ids, ids, [b"\x01"] * rows, ["eu"] * rows]
    names = [field.name for field in fields]
    keys = {
        "pandas": {
            "index_columns": [{"kind": "range", "name": None, "start": 0, "stop": rows, "step": 1}],
            "columns": [{"name": name, "field_name": name} for name in names],
        },
        "geo": {
            "primary_column": "shape",
            "columns": {"shape": {"encoding": "WKB", "geometry_types": [["Point"], ["Polygon"]][number % 2], "bbox": [number, -number, number + 1, 5]}},
        },
        "org.apache.spark.sql.parquet.row.metadata": {"type": "struct", "fields": [{"name": name} for name in names]},
        "parquet.avro.schema": {"fields": names},
        "owner": "payments",
        "written_at": number,
    }
    schema = pa.schema(fields, metadata={key: json.dumps(value) for key, value in keys.items()})
    return pa.table([pa.array(column, field.type) for column, field in zip(values, fields)], schema=schema)


for name in ("compacted", "dropped", "repartitioned"):
    write(name, [described(number) for number in range(3)])

plain = pa.table({"id": [1, 2]})
write("calendars", [plain.replace_schema_metadata({"org.apache.spark.version": "3.5.0", **({"org.apache.spark.legacyDateTime": ""} if number % 2 else {})}) for number in range(4)])
write("zones", [pa.table({"at": pa.array([1], pa.timestamp("us", zone))}) for zone in ("UTC", "Asia/Tokyo", "UTC", "Asia/Tokyo")])
write("int96", [pa.table({"id": [number], "at": pa.array([1000 * number], pa.timestamp("ns"))}) for number in range(2)], use_deprecated_int96_timestamps=True)



def categorical(values, categories, ordered=False):
    indices = pa.array([categories.index(value) for value in values], pa.int8())
    return pa.table({"id": range(len(values)), "level": pa.DictionaryArray.from_arrays(indices, categories, ordered=ordered)})


LEVELS = ["low", "mid", "high", "unused"]
write("ordered", [categorical(["high", "low", "mid"] * 3, LEVELS, ordered=True)] * 2)
write("reordered", [categorical(["low"], categories, ordered=True) for categories in (LEVELS, LEVELS[::-1])])
hundreds = [[f"{number}-{each}" for each in range(100)] for number in range(3)]
write("overflowing", [categorical(categories, categories) for categories in hundreds])
write("joined", [categorical(categories[:2], categories[:3]) for categories in hundreds])

named = {"index_columns": [{"kind": "range", "name": "order_id", "start": 1001, "stop": 1003, "step": 1}], "columns": []}
write("named-index", [pa.table({"id": [2, 1]}).replace_schema_metadata({"pandas": json.dumps(named)})] * 2)

for name in ("indexed", "recompressed"):
    write(
        name,
        [pa.table({"skipped": [0] * 110_000, "id": range(220_000 * number, 220_000 * (number + 1), 2)}) for number in range(3)],
        write_page_index=True,
        write_page_checksum=True,
        data_page_size=20_000,
        bloom_filter_options={"id": {"ndv": 110_000, "fpp": 0.001}},
        sorting_columns=[pq.SortingColumn(1)],
    )
print("null")
