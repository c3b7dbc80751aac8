"""Writes seeded random files: any schema, codec, encoding and page layout that pyarrow offers. Prints what went in."""
import decimal
import json
import pathlib
import random
import struct
import sys

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from cells import table_cells

folder, seed, count = pathlib.Path(sys.argv[1]), int(sys.argv[2]), int(sys.argv[3])
rng = random.Random(seed)

INTEGERS = [pa.int8(), pa.int16(), pa.int32(), pa.int64(), pa.uint8(), pa.uint16(), pa.uint32(), pa.uint64()]
SCALARS = [
    *INTEGERS,
    *[pa.bool_(), pa.float16(), pa.float32(), pa.float64(), pa.string(), pa.string(), pa.binary(), pa.binary(3), pa.date32()],
    *[pa.decimal128(7, 2), pa.decimal128(18, 0), pa.decimal128(38, 9), pa.decimal256(76, 20)],
    *[pa.time32("ms"), pa.time64("us"), pa.time64("ns")],
    *[pa.timestamp(unit, zone) for unit in ("ms", "us", "ns") for zone in (None, "UTC")],
]
TEXTS = ["", "a", "NULL", "\ufeffmark", "größe", "🌊", "two\nlines", "\x00", "prefix-" * 9]


def random_type(depth):
    kind = rng.random() if depth < 3 else 1
    if kind < 0.15:
        return pa.list_(random_field("element", depth + 1))
    if kind < 0.28:
        return pa.struct([random_field(f"f{index}", depth + 1) for index in range(rng.randint(1, 3))])
    if kind < 0.36:
        return pa.map_(rng.choice([pa.string(), pa.int32()]), random_type(depth + 1))
    return rng.choice(SCALARS)


def random_field(name, depth):
    return pa.field(name, random_type(depth), nullable=rng.random() < 0.75)


def between(low, high):
    return rng.choice([low, high, rng.randint(low, high), rng.randint(max(low, -3), 3)])


def random_value(field):
    kind = field.type
    if field.nullable and rng.random() < 0.2:
        return None
    if pa.types.is_struct(kind):
        return {child.name: random_value(child) for child in kind}
    if pa.types.is_map(kind):
        return [(random_value(kind.key_field), random_value(kind.item_field)) for _ in range(rng.randint(0, 3))]
    if pa.types.is_list(kind):
        return [random_value(kind.value_field) for _ in range(rng.choice([0, 1, 2, 7]))]
    if pa.types.is_boolean(kind):
        return rng.random() < 0.5
    if pa.types.is_unsigned_integer(kind):
        return between(0, 2**kind.bit_width - 1)
    if pa.types.is_integer(kind) or pa.types.is_timestamp(kind) or pa.types.is_date(kind):
        # numpy, which prints the expected dates, keeps the lowest 64-bit value for "not a time".
        return between(-(2 ** (kind.bit_width - 1)) + pa.types.is_timestamp(kind), 2 ** (kind.bit_width - 1) - 1)
    if pa.types.is_time(kind):
        return between(0, 86400 * {"ms": 10**3, "us": 10**6, "ns": 10**9}[kind.unit] - 1)
    if pa.types.is_floating(kind):
        value = struct.unpack({16: "e", 32: "f", 64: "d"}[kind.bit_width], rng.randbytes(kind.bit_width // 8))[0]
        value = rng.choice([value, value, value, 0.0, -0.0, 1.5, float("inf"), float("nan")])
        return np.float16(value) if kind.bit_width == 16 else value
    if pa.types.is_decimal(kind):
        return decimal.Decimal(f"{between(1 - 10**kind.precision, 10**kind.precision - 1)}e-{kind.scale}")
    if pa.types.is_string(kind):
        return rng.choice(TEXTS) + rng.choice(["", str(rng.randint(0, 999))])
    return rng.randbytes(kind.byte_width if pa.types.is_fixed_size_binary(kind) else rng.randint(0, 9))


def random_encoding(kind):
    if pa.types.is_integer(kind) or pa.types.is_temporal(kind):
        return rng.choice(["DELTA_BINARY_PACKED", "BYTE_STREAM_SPLIT"])
    if pa.types.is_floating(kind):
        return "BYTE_STREAM_SPLIT"
    if kind in (pa.string(), pa.binary()):
        return rng.choice(["DELTA_BYTE_ARRAY", "DELTA_LENGTH_BYTE_ARRAY"])
    if pa.types.is_fixed_size_binary(kind):
        return rng.choice(["DELTA_BYTE_ARRAY", "BYTE_STREAM_SPLIT"])
    return "RLE" if pa.types.is_boolean(kind) else "PLAIN"


written = {}
for number in range(count):
    schema = pa.schema([random_field(f"c{index}", 0) for index in range(rng.randint(1, 6))])
    rows = rng.choice([1, 7, 100, 400])
    table = pa.table([pa.array([random_value(field) for _ in range(rows)], field.type) for field in schema], schema=schema)
    use_dictionary = rng.random() < 0.5
    flat = [field for field in schema if not pa.types.is_nested(field.type)]
    pq.write_table(
        table,
        folder / f"random-{number}.parquet",
        compression=rng.choice(["none", "snappy", "gzip", "brotli", "zstd", "lz4"]),
        data_page_version=rng.choice(["1.0", "2.0"]),
        row_group_size=rng.choice([33, 1000]),
        data_page_size=rng.choice([1, 200, 1 << 20]),
        write_batch_size=rng.choice([3, 1024]),
        use_dictionary=use_dictionary,
        dictionary_pagesize_limit=rng.choice([60, 1 << 20]),
        column_encoding=None if use_dictionary else {field.name: random_encoding(field.type) for field in flat},
        store_decimal_as_integer=rng.random() < 0.5,
        use_compliant_nested_type=rng.random() < 0.5,
        write_page_index=rng.random() < 0.5,
        write_page_checksum=True,
        bloom_filter_options={field.name: {"ndv": 400} for field in flat if not pa.types.is_boolean(field.type)},
    )
    written[f"random-{number}.parquet"] = table_cells(table)["rows"]
print(json.dumps(written))
