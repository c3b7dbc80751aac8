"""Does one piece of work with deltalake, and prints what it cost."""
import json
import resource
import sys
import time

import deltalake


def convert(path):
    deltalake.convert_to_deltalake(path, partition_by=deltalake.Schema([deltalake.Field("batch", "long")]), partition_strategy="hive")


def checkpoint(path):
    deltalake.DeltaTable(path).create_checkpoint()


def load(path):
    return len(deltalake.DeltaTable(path).file_uris())


def compact(path):
    return deltalake.DeltaTable(path).optimize.compact()["numFilesAdded"]


started = time.perf_counter()
result = globals()[sys.argv[1]](*sys.argv[2:])
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
print(json.dumps({"callMs": 1000 * (time.perf_counter() - started), "peakMb": peak, "result": result}))
