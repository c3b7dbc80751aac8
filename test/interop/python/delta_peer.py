"""deltalake as a peer."""
import threading

import pyarrow as pa
from cells import table_cells
from deltalake import DeltaTable, QueryBuilder, write_deltalake
from requests_loop import serve


def read(path, version=None):
    return table_cells(DeltaTable(path, version=version).to_pyarrow_table())


def query(path, sql):
    """Through its own engine, which skips files by their statistics and applies deletion vectors."""
    return table_cells(pa.table(QueryBuilder().register("t", DeltaTable(path)).execute(sql).read_all()))["rows"]


def describe(path):
    table = DeltaTable(path)
    return {
        "version": table.version(),
        "operations": [entry.get("operation") for entry in table.history()],
        "job": table.transaction_version("lakescope"),
        "unused": table.vacuum(retention_hours=0, enforce_retention_duration=False, full=True),
    }


def append(path, ids, configuration=None):
    rows = pa.table({"id": pa.array(ids, pa.int64()), "day": pa.array([1 + i % 2 for i in ids], pa.int64())})
    write_deltalake(path, rows, mode="append", partition_by=["day"], configuration=configuration)


def change(path, what):
    table = DeltaTable(path)
    {"compact": table.optimize.compact, "checkpoint": table.create_checkpoint}.get(what, lambda: table.delete(what))()


appending = {"stop": threading.Event()}


def start_appending(path, first):
    def work():
        while not appending["stop"].wait(0.02):
            append(path, [appending["next"]])
            appending["next"] += 1

    appending.update(next=first, thread=threading.Thread(target=work))
    appending["thread"].start()


def stop_appending():
    assert appending["thread"].is_alive(), "an append failed"
    appending["stop"].set()
    appending["thread"].join()
    return appending["next"]


serve(globals())
