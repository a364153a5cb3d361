"""Starting workers, and summing up what they measure."""

import json
import os
import statistics
import subprocess
from contextlib import contextmanager
from pathlib import Path

from tests.support.artifact import LAMBDA_PYTHON


@contextmanager
def worker(kind, artifact):
    """Yields a function that runs one job in a new process, which sees only `artifact` and writes no bytecode."""
    environment = os.environ | {
        "PYTHONPATH": str(artifact),
        "LAMBDA_TASK_ROOT": str(artifact),
        "AWS_LAMBDA_FUNCTION_NAME": "benchmark",
        "AWS_LAMBDA_INITIALIZATION_TYPE": "on-demand",
        # Not sampled, which is the cheaper case for a handler with a Tracer.
        "_X_AMZN_TRACE_ID": "Root=1-00000000-000000000000000000000000;Parent=0000000000000000;Sampled=0",
    }
    command = [LAMBDA_PYTHON, "-B", "-S", "-P", Path(__file__).with_name("worker.py"), kind]
    with subprocess.Popen(
        command, env=environment, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
    ) as process:

        def run(job):
            print(json.dumps(job), file=process.stdin, flush=True)
            result = json.loads(process.stdout.readline())
            assert result["response"]["statusCode"] == 200, result
            return result

        yield run


def median(results, name):
    return statistics.median(result[name] for result in results)


def spread(results, name):
    """In milliseconds: the median, and the first and third quartile."""
    low, middle, high = statistics.quantiles([result[name] * 1000 for result in results])
    digits = 0 if middle > 100 else 2
    return f"{middle:.{digits}f} ms ({low:.{digits}f} to {high:.{digits}f})"


def ratio(these, those, name):
    return f"{median(these, name) / median(those, name):.2f}"


def print_table(*rows):
    print()
    for row in (rows[0], ["---"] * len(rows[0]), *rows[1:]):
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
