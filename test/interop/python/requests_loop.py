"""Makes a script a peer: one request a line on stdin, one answer a line on stdout."""
import json
import sys


def serve(functions):
    for line in sys.stdin:
        name, *arguments = json.loads(line)
        try:
            answer = {"result": functions[name](*arguments)}
        except Exception as error:
            answer = {"error": repr(error)}
        print(json.dumps(answer), flush=True)
