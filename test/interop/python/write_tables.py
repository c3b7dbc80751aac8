"""Writes Hive, Delta and Iceberg tables with their own libraries, and prints the rows each library reads back."""
import datetime
import decimal
import json
import pathlib
import sys

import pyarrow as pa
import pyarrow.dataset as ds
from cells import table_cells
from deltalake import DeltaTable, write_deltalake
from pyiceberg.catalog.sql import SqlCatalog
from pyiceberg.transforms import BucketTransform, IdentityTransform, MonthTransform
from pyiceberg.types import LongType, StringType

lake, scratch = pathlib.Path(sys.argv[1]), pathlib.Path(sys.argv[2])
REGIONS = ["north", "a/b=c", "100% süd", None, "null"]


def batch(start, count=20):
    ids = range(start, start + count)
    return pa.table(
        {
            "id": pa.array(ids, pa.int32()),
            "amount": pa.array([decimal.Decimal(i * 1999).scaleb(-2) for i in ids], pa.decimal128(20, 2)),
            "at": pa.array([1_700_000_000_123_456 + i * 10**12 for i in ids], pa.timestamp("us", "UTC")),
            "tags": pa.array([[{"name": f"t{i}"}] * (i % 3) for i in ids]),
            "day": pa.array([datetime.date(2024, 1, 1 + i % 2) for i in ids]),
            "region": pa.array([REGIONS[i % len(REGIONS)] for i in ids]),
        }
    )


def hive():
    ds.write_dataset(batch(0), lake / "hive", format="parquet", partitioning=["day", "region"], partitioning_flavor="hive")
    return ds.dataset(lake / "hive", partitioning="hive").to_table()


def delta():
    path = lake / "delta"
    for start in (0, 20, 40):
        write_deltalake(path, batch(start), mode="append", partition_by=["day", "region"])
    DeltaTable(path).delete("id < 7")
    DeltaTable(path).create_checkpoint()
    DeltaTable(path).optimize.compact()
    wider = batch(60).append_column("note", pa.array(["new"] * 20))
    write_deltalake(path, wider, mode="append", schema_mode="merge", partition_by=["day", "region"])
    return DeltaTable(path).to_pyarrow_table()


def iceberg():
    catalog = SqlCatalog("test", uri=f"sqlite:///{scratch / 'catalog.db'}", warehouse=scratch.as_uri())
    catalog.create_namespace("test")
    table = catalog.create_table("test.events", batch(0).schema, location=(lake / "iceberg").as_uri())
    table.append(batch(0))
    with table.update_spec() as spec:
        spec.add_field("region", IdentityTransform(), "region")
        spec.add_field("at", MonthTransform(), "at_month")
        spec.add_field("id", BucketTransform(2), "id_bucket")
    table.append(batch(20))
    table.delete("id < 5")
    with table.update_schema() as schema:
        schema.rename_column("amount", "total")
        schema.rename_column("tags.element.name", "label")
        schema.update_column("id", LongType())
    with table.update_schema() as schema:
        schema.add_column("amount", StringType())
    return table.scan().to_arrow()


print(json.dumps({write.__name__: table_cells(write()) for write in (hive, delta, iceberg)}))
