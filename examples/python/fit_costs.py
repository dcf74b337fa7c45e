"""Fit the marginal costs of an oligopoly to observed sales, by gradient descent through its equilibrium."""

import jax
import jax.numpy as jnp
import numpy as np

import visolve.jax

jax.config.update("jax_enable_x64", True)

TRUE_COSTS = jnp.array([4.0, 5.5, 7.0, 8.0])
CAPACITIES = jnp.array([14.0, 30.0, 30.0, 30.0])
RATE = 0.05
DEMANDS = jnp.linspace(200.0, 900.0, 8)  # one market in eight seasons


def marginal_loss(sales: jax.Array, parameters: dict[str, jax.Array]) -> jax.Array:
    """Each firm's marginal cost less its marginal revenue. JAX differentiates the profits."""

    def profit(own: jax.Array, others: jax.Array, cost: jax.Array) -> jax.Array:
        return own * parameters["demand"] / (10 + own + others) - cost * own - 0.05 * own**2

    return jnp.negative(jax.vmap(jax.grad(profit))(sales, sales.sum() - sales, parameters["costs"]))


def equilibria(costs: jax.Array) -> jax.Array:
    """The sales of each firm in each season."""

    def in_season(demand: jax.Array) -> jax.Array:
        parameters = {"costs": costs, "demand": demand}
        return visolve.jax.solve(marginal_loss, jnp.ones(4), parameters, lower=0.0, upper=CAPACITIES)

    return jax.vmap(in_season)(DEMANDS)


observed = equilibria(TRUE_COSTS)
misfit = jax.jit(jax.value_and_grad(lambda costs: jnp.mean((equilibria(costs) - observed) ** 2)))

costs = jnp.full(4, 6.0)
for step in range(201):
    loss, gradient = misfit(costs)
    if step % 40 == 0:
        print(f"step {step:3}: misfit {loss:8.2e}, costs {np.round(costs, 4)}")
    costs -= RATE * gradient

assert np.allclose(costs, TRUE_COSTS, atol=1e-3)
