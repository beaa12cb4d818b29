"""The CES price index, [sum of share * price^(1 - sigma)]^(1 / (1 - sigma)), for every sigma."""

from collections.abc import Sequence

from pyomo.core.expr import Expr_if, exp, inequality, log

from pyge.blocks.terms import Powers, Term, over, power, times, total

#: Closer than this to Cobb-Douglas, the usual formula loses more than three digits.
NEAR_ONE = 1e-3
_GAUSS_POINTS = 0.5 - 12**-0.5, 0.5 + 12**-0.5


def substitution_index(
    shares: Sequence[Term], prices: Sequence[Term], sigma: Term, powers: Powers
) -> Term:
    """The index for shares that sum to one. `sigma` may change after the model is written."""
    rho = 1.0 - sigma
    if type(rho) is float:
        if abs(rho) <= NEAR_ONE:
            return _nearly_geometric_mean(shares, prices, rho)
        return power_mean(shares, prices, rho, powers)
    # Pyomo evaluates both branches, so the idle one gets arguments that it cannot fail on.
    is_near = inequality(-NEAR_ONE, rho, NEAR_ONE)
    one_if_near = Expr_if(is_near, 1.0, 0.0)
    return Expr_if(
        is_near,
        _nearly_geometric_mean(shares, [power(price, one_if_near) for price in prices], rho),
        power_mean(shares, prices, Expr_if(is_near, 1.0, rho), powers),
    )


def power_mean(shares: Sequence[Term], prices: Sequence[Term], rho: Term, powers: Powers) -> Term:
    mix = [times(share, powers(price, rho)) for share, price in zip(shares, prices, strict=True)]
    return power(total(mix), over(1.0, rho))


def _nearly_geometric_mean(shares: Sequence[Term], prices: Sequence[Term], rho: Term) -> Term:
    """The power mean, without dividing by `rho`.

    Its logarithm is the integral, over t from 0 to 1, of the mean log price under weights
    share * price^(t * rho). Two Gauss points leave an error of order rho^4 / 4320.
    """
    logs = [log(price) for price in prices]
    if type(rho) is float and rho == 0:
        return exp(total(list(map(times, shares, logs))))
    means = []
    for point in _GAUSS_POINTS:
        tilt = times(point, rho)
        weights = [times(s, power(price, tilt)) for s, price in zip(shares, prices, strict=True)]
        means.append(over(total(list(map(times, weights, logs))), total(weights)))
    return exp(times(0.5, total(means)))
