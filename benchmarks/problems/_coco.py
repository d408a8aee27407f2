"""Problems of COCO's suites, with their minimisers."""

import contextlib
from functools import cache
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from zosmooth._types import Array


def coco_problem(suite: str, function: int, dim: int, instance: int) -> tuple[Any, Array]:
    found = _suite(suite, dim, instance)
    problem = found.get_problem_by_function_dimension_instance(function, dim, instance)
    with TemporaryDirectory() as folder, contextlib.chdir(folder):
        problem._best_parameter("print")  # COCO's one way to tell the minimiser
        return problem, np.loadtxt("._bbob_problem_best_parameter.txt")


@cache
def _suite(name: str, dim: int, instance: int) -> Any:
    import cocoex

    return cocoex.Suite(name, f"instances: {instance}", f"dimensions: {dim}")
