"""What the peers share: the paper's heat problem, and the way they are asked.

A peer reads one JSON request a line, and answers each with one line.
"""
import json
import os
import sys

import numpy as np

NU = 0.1
WAVES = [(2, np.pi, np.pi / 5), (1.5, 2 * np.pi, -3 * np.pi / 5)]


def wave(z, order=0):
    """A derivative of g, where the heat problem's solution is g(x) g(t)."""
    return sum(size * k**order * np.cos(k * z + phase + order * np.pi / 2)
               for size, k, phase in WAVES)


def source(x, t):
    return wave(x) * wave(t, 1) - NU * wave(x, 2) * wave(t)


def relative_error(values, truth):
    return float(np.linalg.norm(values - truth) / np.linalg.norm(truth))


def serve(*tasks):
    by_name = {task.__name__: task for task in tasks}
    # Fortran's warnings go to standard output, where they would spoil answers.
    answers = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)
    for line in sys.stdin:
        request = json.loads(line)
        answer = by_name[request.pop("task")](**request)
        print(json.dumps(answer, allow_nan=False), file=answers, flush=True)
