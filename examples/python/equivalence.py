"""Theorem 5.7 on a map and a method of your own."""

import numpy as np

import visolve
from visolve import Array
from visolve.approximation import Dafermos
from visolve.sets import Simplex

INTERACTION: Array = np.array([[0.0, 0.5, 0.0], [-0.3, 0.0, 0.4], [0.2, -0.1, 0.0]])


def g(x: Array, y: Array) -> Array:
    """Each entry's own variable is at x, and the others are held at y."""
    own: Array = np.exp(x) + x
    return own + INTERACTION @ y


problem = visolve.Problem(lambda x: g(x, x), set=Simplex(3))
report = visolve.check_equivalence(problem, Dafermos(g))
print(report)
assert report.agree
print(visolve.solve(problem, method=visolve.PartialLinearization(Dafermos(g))).message)
