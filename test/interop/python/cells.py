"""Arrow values as the text that docs/values.md prescribes, worked out without any of Lakescope's code."""
import decimal
import math
import uuid

import numpy as np
import pyarrow as pa

DIGITS = {"s": 0, "ms": 3, "us": 6, "ns": 9}
FLOATS = {16: np.float16, 32: np.float32, 64: np.float64}


def float_text(value, bits):
    if not math.isfinite(value):
        return "NaN" if math.isnan(value) else "Infinity" if value > 0 else "-Infinity"
    shortest = decimal.Decimal(np.format_float_scientific(FLOATS[bits](value), unique=True))
    if value != 0 and not -7 < shortest.adjusted() < 21:
        return format(shortest, "e")
    text = format(shortest, "f")
    return text if "." in text else text + ".0"


def instant_text(count, unit):
    year, month, rest = str(np.datetime64(count, unit)).rsplit("-", 2)
    return (f"{int(year):04d}" if 0 <= int(year) <= 9999 else f"{int(year):+07d}") + f"-{month}-{rest}"


def cell(scalar):
    kind = scalar.type
    if not scalar.is_valid:
        return None
    if isinstance(kind, pa.BaseExtensionType):
        return str(uuid.UUID(bytes=scalar.value.as_py())) if kind.extension_name == "arrow.uuid" else cell(scalar.value)
    if pa.types.is_dictionary(kind):
        return cell(scalar.value)
    if pa.types.is_struct(kind):
        return {field.name: cell(scalar[index]) for index, field in enumerate(kind)}
    if pa.types.is_map(kind):
        return [{"key": cell(pair[0]), "value": cell(pair[1])} for pair in scalar.values]
    if pa.types.is_nested(kind):
        return [cell(item) for item in scalar.values]
    if pa.types.is_timestamp(kind):
        return instant_text(scalar.value, kind.unit) + ("Z" if kind.tz else "")
    if pa.types.is_date32(kind):
        return instant_text(scalar.value, "D")
    if pa.types.is_time(kind):
        return str(np.datetime64(scalar.value, kind.unit)).split("T")[1]
    value = scalar.as_py()
    if pa.types.is_floating(kind):
        return float_text(float(value), kind.bit_width)
    if isinstance(value, decimal.Decimal):
        return format(value, "f")
    if isinstance(value, bytes):
        return "0x" + value.hex()
    return value if isinstance(value, bool) else str(value)


def column_cells(column):
    # The large tables are mostly integers, and a scalar for each takes many times as long.
    if pa.types.is_integer(column.type):
        return [None if value is None else str(value) for value in column.to_pylist()]
    return [cell(scalar) for scalar in column]


def table_cells(table):
    columns = [column_cells(column) for column in table.columns]
    return {"columns": table.column_names, "rows": [list(row) for row in zip(*columns)]}
