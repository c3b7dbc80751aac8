"""An S3 server on loopback, and boto3 to fill it."""
import json
import logging
import pathlib

import boto3
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from moto import settings
from moto.server import ThreadedMotoServer
from requests_loop import serve

logging.getLogger("werkzeug").setLevel(logging.ERROR)
server = ThreadedMotoServer(ip_address="127.0.0.1", port=0, verbose=False)
server.start()
ENDPOINT = "http://%s:%d" % server.get_host_and_port()
connect = {"endpoint_url": ENDPOINT, "aws_access_key_id": "test", "aws_secret_access_key": "test", "region_name": "us-east-1"}
s3 = boto3.client("s3", **connect)


def endpoint():
    return ENDPOINT


def upload(folder, bucket, prefix, is_public=False):
    s3.create_bucket(Bucket=bucket)
    for file in pathlib.Path(folder).rglob("*"):
        if file.is_file():
            key = f"{prefix}/{file.relative_to(folder).as_posix()}".lstrip("/")
            with file.open("rb") as body:
                s3.put_object(Bucket=bucket, Key=key, Body=body, ACL="public-read" if is_public else "private")


def put(bucket, key, text):
    s3.put_object(Bucket=bucket, Key=key, Body=text.encode())


def write_gigabyte(path):
    column = pa.array(np.arange(2**21, dtype=np.int64))
    table = pa.table({f"c{index}": column for index in range(4)})
    with pq.ParquetWriter(path, table.schema, compression="none", use_dictionary=False) as writer:
        for _ in range(16):
            writer.write_table(table)


def user(name, actions):
    """From here on the server checks signatures and policies. Returns the keys of a user who may do only this."""
    settings.INITIAL_NO_AUTH_ACTION_COUNT = float("inf")
    iam = boto3.client("iam", **connect)
    iam.create_user(UserName=name)
    policy = {"Version": "2012-10-17", "Statement": [{"Effect": "Allow", "Action": actions, "Resource": "*"}]}
    iam.put_user_policy(UserName=name, PolicyName="only", PolicyDocument=json.dumps(policy))
    key = iam.create_access_key(UserName=name)["AccessKey"]
    settings.INITIAL_NO_AUTH_ACTION_COUNT = 0
    return [key["AccessKeyId"], key["SecretAccessKey"]]


def trust_all():
    settings.INITIAL_NO_AUTH_ACTION_COUNT = float("inf")


serve(globals())
