import subprocess
import sys

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import visolve.jax
from visolve import sets

jax.config.update("jax_enable_x64", True)

SKEW = jnp.array([[1.0, 0.5, 0], [-0.5, 2, 1], [0, -1, 1]])
THETA = jnp.array([0.5, 3.0, -2.0])
FEASIBLE = {
    "box": {"lower": -0.2, "upper": 1.0},
    "polyhedron": {"set": sets.Polyhedron([[1, 2, 0]], None, 1, lower=-1)},
    "cone": {"set": sets.SecondOrderCone(3, 0.5)},
}


def F(x, theta):
    return SKEW @ x + 0.1 * x**3 - theta * (1 + 0.1 * jnp.tanh(theta[0]))


def differences(function, at, step=1e-5):
    return np.array(
        [(function(at + way) - function(at - way)) / (2 * step) for way in step * np.eye(len(at))]
    )


@pytest.mark.parametrize("name", FEASIBLE)
def test_gradients_match_differences_under_grad_jit_and_vmap(name):
    def solution(theta):
        return visolve.jax.solve(F, jnp.zeros(3), theta, **FEASIBLE[name])

    def loss(theta):
        return jnp.sin(solution(theta)) @ jnp.array([1.0, 2.0, 3.0])

    both = jnp.stack([THETA, 1.2 * THETA])
    expected = np.array([differences(jax.jit(loss), theta) for theta in both])
    assert np.abs(expected).max() > 0.01 and np.abs(F(solution(THETA), THETA)).max() > 0.1
    np.testing.assert_allclose(jax.grad(loss)(THETA), expected[0], atol=1e-6)
    np.testing.assert_allclose(jax.jit(jax.vmap(jax.grad(loss)))(both), expected, atol=1e-6)
    np.testing.assert_allclose(jax.grad(lambda all: jax.vmap(loss)(all).sum())(both), expected, atol=1e-6)
    np.testing.assert_allclose(
        jax.jacrev(solution)(THETA), differences(jax.jit(solution), THETA).T, atol=1e-6
    )


def test_trees_closures_bounds_and_shapes():
    def loss(theta):
        def G(x, parameters):
            return theta[0] * x ** parameters["power"] + x - parameters["target"]

        parameters = {"target": theta[1] * jnp.array([[1.0, -1], [0.2, 5]]), "power": 3}
        x = visolve.jax.solve(G, jnp.zeros((2, 2)), parameters, lower=-0.1 * theta[2], upper=theta[2])
        assert x.shape == (2, 2)
        return jnp.exp(x).sum()

    theta = jnp.array([0.7, 1.0, 1.1])
    np.testing.assert_allclose(jax.jit(jax.grad(loss))(theta), differences(jax.jit(loss), theta), atol=1e-6)


def test_a_failure_is_raised_and_not_returned():
    def solve(theta):
        return visolve.jax.solve(lambda x, theta: x * x + theta, jnp.ones(1), theta, max_iterations=50)

    for function in (solve, jax.jit(solve)):
        with pytest.raises(Exception, match="no solution"):
            function(1.0).block_until_ready()


def test_single_precision_is_named():
    program = "import visolve.jax; visolve.jax.solve(lambda x, p: x - p, [0.0], 1.0)"
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=False)
    assert "JAX is in single precision" in done.stderr and "jax_enable_x64" in done.stderr
