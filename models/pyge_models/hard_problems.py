"""Small problems that are known to defeat solvers, for tests and benchmarks."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from pyomo.environ import ConcreteModel, NonNegativeReals, RangeSet, Var, exp
from pyomo.mpec import Complementarity, complements

from pyge_models.activity_analysis import economy


def _problem(name: str, start: Sequence[float], functions: Callable[..., list]) -> ConcreteModel:
    """F(x) >= 0 ⊥ x >= 0, where `functions` takes x[1], x[2], ... as its arguments."""
    m = ConcreteModel(name)
    m.k = RangeSet(len(start))
    m.x = Var(m.k, within=NonNegativeReals, initialize=dict(enumerate(start, 1)))
    f = functions(*m.x.values())
    m.f = Complementarity(m.k, rule=lambda m, k: complements(f[k - 1] >= 0, m.x[k] >= 0))
    return m


def kojima_shindo() -> ConcreteModel:
    """Kojima and Shindo (1986). Two solutions, one degenerate; no linearised one at zero."""
    return _problem("Kojima-Shindo", [0.0] * 4, _kojima(10, 9, 9))


def josephy() -> ConcreteModel:
    """Josephy's (1979) variant, with the single solution (sqrt(6)/2, 0, 0, 1/2)."""
    return _problem("Josephy", [0.0] * 4, _kojima(3, 3, 1))


def _kojima(first: int, second: int, third: int) -> Callable[..., list]:
    return lambda a, b, c, d: [
        3 * a**2 + 2 * a * b + 2 * b**2 + c + 3 * d - 6,
        2 * a**2 + a + b**2 + first * c + 2 * d - 2,
        3 * a**2 + a * b + 2 * b**2 + 2 * c + second * d - third,
        a**2 + 3 * b**2 + 2 * c + 3 * d - 3,
    ]


def billups() -> ConcreteModel:
    """Billups (1995). Every merit function has a false minimum near zero."""
    return _problem("Billups", [0.0], lambda x: [(x - 1) ** 2 - 1.01])


def kanzow() -> ConcreteModel:
    """Kanzow (1994). Steep as exp(x^2), with the degenerate solution (0, 0, 1, 2, 3)."""

    def gradient(*x: Any) -> list:
        offsets = [each - k + 1 for k, each in enumerate(x)]
        return [2 * offset * exp(sum(each**2 for each in offsets)) for offset in offsets]

    return _problem("Kanzow", [1.0] * 5, gradient)


def murty(size: int = 30) -> ConcreteModel:
    """Murty (1978). Pivoting from the origin can take 2^size steps to reach (0, ..., 0, 1)."""
    return _problem(
        "Murty", [0.0] * size, lambda *x: [x[k] + 2 * sum(x[k + 1 :]) - 1 for k in range(size)]
    )


def nash_cournot() -> ConcreteModel:
    """The five oligopolists of Murphy, Sherali and Soyster (1982). F is undefined at zero."""

    def marginal_losses(*q: Any) -> list:
        price = (5000 / sum(q)) ** (1 / 1.1)
        firms = zip(q, (10, 8, 6, 4, 2), (1.2, 1.1, 1.0, 0.9, 0.8), strict=True)
        return [c + (x / 5) ** (1 / b) - price * (1 - x / (1.1 * sum(q))) for x, c, b in firms]

    return _problem("Nash-Cournot", [10.0] * 5, marginal_losses)


def mathiesen() -> ConcreteModel:
    """Mathiesen (1987): whether a linearisation has a solution depends on the numeraire."""
    m = economy(
        ["g1", "g2", "g3"],
        {"c1": 1.0},
        {("c1", "g2"): 5, ("c1", "g3"): 3},
        {("c1", "g1"): 0.9, ("c1", "g2"): 0.1},
        {("s1", "g1"): 1, ("s1", "g2"): -1, ("s1", "g3"): -1},
        "Mathiesen",
    )
    m.default_numeraire = "p[g2]"
    return m


def scarf_exchange(sigma: float = 0.2, alpha: float = 0.9) -> ConcreteModel:
    """Scarf (1960): each of three traders owns one good, and wants it and the next.

    Equal prices clear the markets, but adjusting prices to excess demand spirals away from them.
    """
    own, wanted = {"c1": "g1", "c2": "g2", "c3": "g3"}, {"c1": "g2", "c2": "g3", "c3": "g1"}
    weights = dict.fromkeys(own.items(), alpha) | dict.fromkeys(wanted.items(), 1 - alpha)
    endowments = dict.fromkeys(own.items(), 1.0)
    m = economy(list(own.values()), dict.fromkeys(own, sigma), endowments, weights, {}, "Scarf")
    m.default_numeraire = "p[g1]"
    return m


def random_economy(seed: int, goods: int = 15, activities: int = 30, consumers: int = 4) -> Any:
    """An activity-analysis economy that has an equilibrium, often with free goods.

    A third of the goods are primary. Everyone owns some of each and wants the first; every
    activity uses one, and every other good can be made from primary goods alone.
    """
    random = np.random.default_rng(seed)
    names = [f"g{k}" for k in range(goods)]
    primary, produced = names[: goods // 3], names[goods // 3 :]
    sigma = {f"h{k}": random.uniform(0.3, 2.0) for k in range(consumers)}
    endowments = {(h, i): random.uniform(0.5, 10) for h in sigma for i in primary}
    weights = {
        (h, i): random.uniform(0.1, 1)
        for h in sigma
        for i in names
        if i == primary[0] or (i in produced and random.random() < 0.6)
    }
    net_outputs = {}
    for k in range(activities):
        made = produced[k % len(produced)]
        inputs = {*random.choice(primary, 2), *random.choice(produced, 3 * (k >= len(produced)))}
        for good in sorted(inputs):
            net_outputs[f"a{k}", str(good)] = -random.uniform(0.05, 1 if good in primary else 0.3)
        net_outputs[f"a{k}", made] = random.uniform(1, 3)
    m = economy(names, sigma, endowments, weights, net_outputs, f"random economy {seed}")
    m.default_numeraire = f"p[{primary[0]}]"
    return m
