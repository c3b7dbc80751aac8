"""Writes Iceberg tables with snapshots, a tag and equality deletes, and prints the rows that each snapshot must have.

pyiceberg writes the files and manifests. It cannot read equality deletes, so what they leave is worked out here by the specification.
"""
import json
import pathlib
import sys
import uuid

import pyarrow as pa
import pyarrow.parquet as pq
from cells import table_cells
from pyiceberg.catalog.sql import SqlCatalog
from pyiceberg.io.pyarrow import schema_to_pyarrow
from pyiceberg.manifest import DataFile, DataFileContent, FileFormat
from pyiceberg.typedef import Record
from pyiceberg.types import LongType

lake, scratch = pathlib.Path(sys.argv[1]), pathlib.Path(sys.argv[2])
catalog = SqlCatalog("test", uri=f"sqlite:///{scratch / 'catalog.db'}", warehouse=scratch.as_uri())
catalog.create_namespace("test")
SCHEMA = pa.schema([("id", pa.int32()), ("region", pa.string()), ("who", pa.struct([("name", pa.string())]))])


def rows(*triples):
    return pa.Table.from_pylist([{"id": i, "region": r, "who": {"name": n}} for i, r, n in triples], SCHEMA)


def create(name, **properties):
    return catalog.create_table(f"test.{name}", SCHEMA, location=(lake / name).as_uri(), properties=properties)


def delete_equal(table, column, values, partition=(), spec_id=0):
    schema = schema_to_pyarrow(table.schema().select(column.split(".")[0]))
    path = lake / table.name()[-1] / "data" / f"{uuid.uuid4()}-deletes.parquet"
    pq.write_table(pa.table([pa.array(values, schema[0].type)], schema=schema), path)
    file = DataFile.from_args(
        content=DataFileContent.EQUALITY_DELETES,
        file_path=path.as_uri(),
        file_format=FileFormat.PARQUET,
        partition=Record(*partition),
        record_count=len(values),
        file_size_in_bytes=path.stat().st_size,
        equality_ids=[table.schema().find_field(column).field_id],
    )
    file.spec_id = spec_id
    with table.transaction() as transaction, transaction.update_snapshot().fast_append() as update:
        update.append_data_file(file)


def travel(version):
    table = create(f"v{version}", **{"format-version": str(version)})
    table.append(rows((1, "a", "x"), (2, "b", "y")))
    table.manage_snapshots().create_tag(table.current_snapshot().snapshot_id, "first").commit()
    first = {"snapshot": str(table.current_snapshot().snapshot_id), "metadata": table.metadata_location.rsplit("/", 1)[1]}
    with table.update_schema() as schema:
        schema.rename_column("region", "area")
    table.append(rows((3, "c", "z")).rename_columns(["id", "area", "who"]))
    table.delete("id = 1")
    scans = {str(each.snapshot_id): table_cells(table.scan(snapshot_id=each.snapshot_id).to_arrow()) for each in table.snapshots()}
    return {**first, "scans": scans}


def equality():
    table = create("equality")
    table.append(rows((1, "a", "x"), (2, "a", "y"), (None, "a", "z")))
    delete_equal(table, "id", [1, None, 5])
    with table.update_spec() as spec:
        spec.add_identity("region")
    table.append(rows((1, "a", "again"), (3, "a", "x"), (3, "b", "x"), (4, "b", "gone"), (5, "b", "later")))
    delete_equal(table, "id", [2, 3], ["a"], spec_id=1)
    with table.update_schema() as schema:
        schema.update_column("id", LongType())
    delete_equal(table, "who.name", [{"name": "gone"}], ["b"], spec_id=1)
    with table.update_schema() as schema:
        schema.delete_column("who")
    return [["1", "a"], ["2", "a"], ["3", "b"], ["5", "b"]]


def large():
    table = create("large")
    table.append(pa.table([pa.array(range(250_000), pa.int32()), pa.nulls(250_000, pa.string()), pa.nulls(250_000, SCHEMA[2].type)], schema=SCHEMA))
    delete_equal(table, "id", list(range(0, 250_000, 1000)))


print(json.dumps({"v1": travel(1), "v2": travel(2), "equality": equality(), "large": large()}))
