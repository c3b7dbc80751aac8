"""Writes workbooks, Avro and Feather files into a folder, with Parquet files of the same rows beside them."""
import datetime as dt
import json
import sys
import uuid
from decimal import Decimal

import fastavro
import openpyxl
import pyarrow as pa
import pyarrow.feather as feather
import pyarrow.parquet as pq
import xlsxwriter

folder = sys.argv[1]
UTC = dt.timezone.utc

columns = {
    "flag": ([True, False], pa.bool_()),
    "tiny": ([-128, 127], pa.int8()),
    "big": ([2**63 - 1, -(2**63)], pa.int64()),
    "unsigned": ([2**64 - 1, 0], pa.uint64()),
    "single": ([0.1, float("inf")], pa.float32()),
    "double": ([-0.0, 5e-324], pa.float64()),
    "money": ([Decimal("-" + "9" * 34 + ".9999"), Decimal("0.0001")], pa.decimal128(38, 4)),
    "Text, quoted": (['a "b",\r\n\x00😀 ', ""], pa.string()),
    "large": (["x", "007"], pa.large_string()),
    "bytes": ([b"\x00\xff\\", b""], pa.binary()),
    "day": ([dt.date(1, 1, 1), dt.date(9999, 12, 31)], pa.date32()),
    "clock": ([dt.time(23, 59, 59, 999999), dt.time(0)], pa.time64("us")),
    "nanos": ([1700000000000000001, -1], pa.timestamp("ns")),
    "instant": ([1700000000000001, 0], pa.timestamp("us", "Europe/Berlin")),
    "list": ([[[1, None], []], []], pa.list_(pa.list_(pa.int64()))),
    "struct": ([{"a": Decimal("1.10"), "b": [b"\xff"]}, {"a": None, "b": None}], pa.struct([("a", pa.decimal128(5, 2)), ("b", pa.list_(pa.binary()))])),
    "map": ([[(1, "x"), (2, None)], []], pa.map_(pa.int32(), pa.string())),
}
table = pa.table({name: pa.array([values[0], None, values[1]] * 700, kind) for name, (values, kind) in columns.items()})
table = table.append_column("category", table["large"].cast(pa.string()).dictionary_encode())
pq.write_table(table, f"{folder}/arrow.parquet")
views = table.set_column(8, "large", table["large"].cast(pa.string_view()))
for codec in ["uncompressed", "lz4", "zstd"]:
    feather.write_feather(views if codec == "zstd" else table, f"{folder}/{codec}.feather", compression=codec, chunksize=1000)
for name, value in [("micros", 1700000000000001000), ("nanos", 1700000000000000001)]:
    feather.write_feather(pa.table({"at": pa.array([value], pa.timestamp("ns", "UTC"))}), f"{folder}/{name}.feather")

fields = {
    "id": "long",
    "name": ["null", "string"],
    "money": {"type": "bytes", "logicalType": "decimal", "precision": 20, "scale": 2},
    "day": {"type": "int", "logicalType": "date"},
    "at": {"type": "long", "logicalType": "timestamp-micros"},
    "key": {"type": "string", "logicalType": "uuid"},
    "kind": {"type": "enum", "name": "Kind", "symbols": ["A", "B"]},
    "tags": {"type": "map", "values": {"type": "array", "items": "Kind"}},
    "either": ["int", "string"],
    "next": ["null", {"type": "record", "name": "Link", "fields": [{"name": "more", "type": ["null", "Link"]}]}],
}
record = {
    "id": 2**53 + 1, "name": None, "money": Decimal("-123456789012345678.90"), "day": dt.date(1969, 12, 31),
    "at": dt.datetime(2026, 3, 25, 10, 0, 0, 1, UTC), "key": uuid.UUID(int=1), "kind": "B", "tags": {"x": ["A"]}, "either": 5,
    "next": {"more": {"more": None}},
}
schema = {"type": "record", "name": "Row", "fields": [{"name": name, "type": kind} for name, kind in fields.items()]}
for codec in ["null", "deflate", "snappy", "zstandard"]:
    with open(f"{folder}/{codec}.avro", "wb") as file:
        fastavro.writer(file, schema, [record] * 3000, codec=codec)

for name, options in [("shared", {}), ("inline", {"constant_memory": True}), ("1904", {"date_1904": True})]:
    book = xlsxwriter.Workbook(f"{folder}/{name}.xlsx", options)
    book.add_worksheet("Cover").write("A1", "Orders of March")
    sheet = book.add_worksheet("Orders & more")
    style = lambda code: book.add_format({"num_format": code})
    sheet.write("B1", "Orders")
    sheet.write_row("B3", ["Order ID", "Zip", "Paid on", "At", "Amount", "Paid", "Note"])
    for row, (amount, note) in enumerate([(0.1 + 0.2, "a <b> _x000D_"), (1234.5, "two\nlines"), (-20, None)], 3):
        sheet.write(row, 1, row)
        sheet.write(row, 2, 1067, style("00000"))
        sheet.write_datetime(row, 3, dt.date(2026, 3, row), style("d/m/yy"))
        sheet.write_datetime(row, 4, dt.datetime(2026, 3, 25, 10, 15, row), style("yyyy-mm-dd hh:mm"))
        sheet.write_formula(row, 5, "=1", style('#,##0.00 "days";[Red]-#,##0.00'), amount)
        sheet.write_boolean(row, 6, row > 3)
        sheet.write(row, 7, note)
    sheet.write_row("B7", [6, "01067", "25.03.2026"])
    sheet.write_formula("F7", "=1/0", None, "#DIV/0!")
    book.close()

book = openpyxl.Workbook()
for cells in [["a", "b"], [1, "=A2*2"], [2, 4]]:
    book.active.append(cells)
book.save(f"{folder}/uncalculated.xlsx")
print(json.dumps(None))
