"""Timings that need a process of their own: the first answer, and `solve` in another checkout."""

import json
import os
import subprocess
import sys
import tempfile
from contextlib import contextmanager

from tests.benchmarks.page import ROOT

ANSWER = """
import sys, time
import netqueue as nq

print(nq.solve(nq.load(sys.argv[1])), time.process_time())
"""
SOLVER = """
import json, sys, time
import netqueue as nq
from tests.caches import clear_caches

for line in sys.stdin:
    network = nq.Network.from_dict(json.loads(line))
    clear_caches()
    start = time.process_time()
    nq.solve(network)
    print(time.process_time() - start, flush=True)
"""


def first_over_later(model_file):
    """The time from Python's start to the answer with no machine code, over that with it."""
    with tempfile.TemporaryDirectory() as cache:
        environment = os.environ | {"NUMBA_CACHE_DIR": cache}

        def answer():
            command = [sys.executable, "-c", ANSWER, model_file]
            done = subprocess.run(
                command, cwd=ROOT, env=environment, capture_output=True, check=True
            )
            return float(done.stdout.split()[-1])

        return answer() / sorted(answer() for _ in range(3))[1]


@contextmanager
def timer_in(checkout):
    """A function that times a cold solve of a model's dictionary by the code in `checkout`."""
    environment = os.environ | {"PYTHONPATH": str(checkout), "OPENBLAS_NUM_THREADS": "1"}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    command = [sys.executable, "-c", SOLVER]
    with subprocess.Popen(command, cwd=checkout, env=environment, **pipes) as process:

        def timed(model):
            print(json.dumps(model), file=process.stdin, flush=True)
            return float(process.stdout.readline())

        yield timed
