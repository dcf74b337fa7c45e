"""How a tax on one of three Cournot firms moves the market. It draws oligopoly.png."""

import numpy as np
from matplotlib import pyplot

import visolve
from visolve import Array

COSTS = np.array([4.0, 5.0, 6.0])


def market(tax: float) -> visolve.Problem:
    """The price is 1000 / Q, and the first firm pays the tax."""

    def marginal_loss(q: Array) -> Array:
        total = float(q.sum())
        loss: Array = COSTS + 0.05 * q - 1000 / total * (1 - q / total)
        loss[0] += tax
        return loss

    return visolve.Problem(marginal_loss, x0=np.ones(3), lower=0)


taxes = np.linspace(0, 12, 49)
solutions = visolve.sweep(market, taxes.tolist())
assert all(solution.success for solution in solutions)

at = 2.0
solution = visolve.solve(market(at))
sensitivity = visolve.Sensitivity(market(at), solution)
slopes = sensitivity.forward(visolve.Change(map=[1, 0, 0]))
print(f"At a tax of {at}, outputs are {solution.x.round(3)}, and change by {slopes.round(3)} a unit.")

figure, axes = pyplot.subplots(layout="constrained")
axes.plot(taxes, [each.x for each in solutions], label=["Firm 1, taxed", "Firm 2", "Firm 3"])
offsets = np.array([-2.0, 2.0])
axes.plot(at + offsets, solution.x + np.outer(offsets, slopes), "k:", label=["Tangents", "_", "_"])
axes.set(xlabel="Tax", ylabel="Output")
axes.legend(frameon=False)
figure.savefig("oligopoly.png")
