"""The built-in instances: our counterpart of the paper's test set, and a ladder of larger ones."""

from typing import Any

import numpy as np

from cycleplugins.errors import InputError
from cycleplugins.problem import Problem

__all__ = ["list_instances", "load_instance"]

# Short numbers keep the files in instances/ small, and hide round-off between platforms.
SIGNIFICANT_DIGITS = 8

# The name of a generator, and its arguments.
Recipe = tuple[str, dict[str, Any]]

TEST_SETS: dict[str, dict[str, Recipe]] = {
    "paper": {
        "nine_states": ("nine_states", {}),
        "omega3_20": ("catalytic_cycle", {"wells": 3}),
        "omega3_20_double_drift": ("catalytic_cycle", {"wells": 3, "drift": 0.2}),
        "omega4_20": ("catalytic_cycle", {"wells": 4}),
        "omega6_20": ("catalytic_cycle", {"wells": 6}),
        "repressilator_200": ("repressilator", {}),
    },
    "ladder": {
        **{
            f"omega{wells}_{n}": ("catalytic_cycle", {"n_states": n, "wells": wells})
            for wells in (3, 4, 6)
            for n in (50, 100)
        },
        **{f"repressilator_{n}": ("repressilator", {"n_states": n}) for n in (40, 80, 300)},
        **{
            f"repressilator_{n}_m6": ("repressilator", {"n_states": n, "n_clusters": 6})
            for n in (40, 80)
        },
        **{f"hindmarsh_rose_{n}": ("hindmarsh_rose", {"n_states": n}) for n in (50, 100, 250)},
        **{
            f"random_{n}_m{m}": ("random_chain", {"n_states": n, "n_clusters": m})
            for n, m in ((30, 3), (30, 5), (40, 3), (60, 3))
        },
        "planted_100_m4": ("planted_cycle", {"n_states": 100, "n_clusters": 4, "noise": 0.8}),
        "multiway_cut_60_m4": ("multiway_cut", {"n_states": 60, "n_clusters": 4}),
    },
}
_RECIPES = {name: recipe for recipes in TEST_SETS.values() for name, recipe in recipes.items()}


def list_instances(test_set: str | None = None) -> list[str]:
    """Return the names that `load_instance` takes.

    Parameters
    ----------
    test_set : {"paper", "ladder"}, optional
        List only this set.
    """
    if test_set is None:
        return list(_RECIPES)
    if test_set not in TEST_SETS:
        raise InputError(f"unknown test set {test_set!r}; there are {' and '.join(TEST_SETS)}")
    return list(TEST_SETS[test_set])


def load_instance(name: str) -> Problem:
    """Return a built-in instance, with its coordinates.

    It is generated afresh, and equals the file of the same name in ``instances/``.

    Parameters
    ----------
    name : str
        One of `list_instances`.
    """
    if name not in _RECIPES:
        raise InputError(f"unknown instance {name!r}; there are {', '.join(_RECIPES)}")
    from cycleplugins import generators

    generator, arguments = _RECIPES[name]
    problem = getattr(generators, generator)(**arguments)
    if isinstance(problem, tuple):
        problem, _planted_labels = problem
    if generator == "nine_states":
        # Its figures are exact fractions, which rounding would blur.
        return problem
    rounded = [float(f"{weight:.{SIGNIFICANT_DIGITS}g}") for weight in problem.weights.flat]
    return Problem(
        np.reshape(rounded, problem.weights.shape),
        problem.n_clusters,
        coordinates=problem.coordinates,
        name=name,
    )
