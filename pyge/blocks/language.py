"""The words that a block is written in: flows, the nests that hold them, and taxes on either."""

from collections.abc import Iterable
from typing import Any

from pyge.blocks.terms import Term, as_term, shown
from pyge.errors import ModelError


class Tax:
    """An ad valorem tax, paid `to` a consumer. A negative rate is a subsidy.

    A buyer pays the market price times (1 + rate), and a seller keeps it times (1 - rate). The
    rate may be a parameter or, for an endogenous tax, involve an auxiliary variable. `name`
    labels the tax in the table of `taxes`.
    """

    __slots__ = ("name", "rate", "to")

    def __init__(self, rate: Term, to: Any, name: str = "") -> None:
        self.rate, self.to, self.name = as_term(rate, "the rate of a Tax"), to, name


class Flow:
    """A reference `quantity` of a commodity that is bought, sold or owned.

    `price` is the reference price at which that quantity is chosen: what the buyer pays or the
    seller keeps, so with the benchmark's taxes counted in. `tax` is a Tax or a list of them.
    """

    __slots__ = ("commodity", "price", "quantity", "taxes")

    def __init__(
        self,
        commodity: Any,
        quantity: Term,
        price: Term = 1.0,
        tax: Tax | Iterable[Tax] | None = None,
    ) -> None:
        # Large models have millions of flows, nearly all of them a finite float and no more.
        is_plain = type(quantity) is float and quantity - quantity == 0
        try:
            self.commodity = commodity
            self.quantity = quantity if is_plain else as_term(quantity, "the quantity")
            self.price = price if type(price) is float and price == 1 else self._price(price)
            self.taxes = () if tax is None else _taxes(tax)
        except ModelError as error:
            raise ModelError(f"in a Flow of {shown(commodity)}, {error}") from None

    def _price(self, given: Term) -> Term:
        # Data with no flow often have no price either, such as 0/0.
        is_empty = type(self.quantity) is float and self.quantity == 0
        return 1.0 if is_empty else _reference_price(given)


class Nest:
    """Flows and further nests, with a constant elasticity among them."""

    __slots__ = ("elasticity", "flows", "name", "nests", "price", "taxes")

    def __init__(
        self,
        elasticity: Term,
        *parts: Any,
        name: str = "",
        price: Term = 1.0,
        tax: Tax | Iterable[Tax] | None = None,
    ) -> None:
        kind = type(self).__name__
        self.elasticity = as_term(elasticity, f"the elasticity, which comes first in a {kind},")
        if type(self.elasticity) is float and self.elasticity < 0:
            raise ModelError(f"the elasticity of a {kind} cannot be negative, as {elasticity} is")
        self.flows: list[Flow] = []
        self.nests: list[Nest] = []
        self._add(parts)
        self.name, self.price = name, _reference_price(price)
        self.taxes = () if tax is None else _taxes(tax)

    def _add(self, parts: Iterable[Any]) -> None:
        for part in parts:
            if type(part) is Flow:
                self.flows.append(part)
            elif isinstance(part, Nest):
                self.nests.append(part)
            elif isinstance(part, Iterable) and not isinstance(part, str) and not _is_pyomo(part):
                self._add(part)
            else:
                raise ModelError(f"expected a Flow, a nest or a list of these, not {shown(part)}")


class CES(Nest):
    """CES(elasticity, *parts): inputs or demands that substitute for one another.

    An elasticity of 0 is Leontief, and 1 is Cobb-Douglas. Each part is a Flow, a CES or an
    iterable of these. `name` labels the nest in tables. `tax` falls on its whole value, and
    `price` is then its reference price, as for a Flow.
    """

    __slots__ = ()


class CET(Nest):
    """CET(elasticity, *parts): outputs that can be transformed into one another. See CES."""

    __slots__ = ()


def _is_pyomo(given: Any) -> bool:
    return hasattr(given, "is_expression_type")


def _reference_price(given: Term) -> Term:
    price = as_term(given, "the reference price")
    if type(price) is float and price <= 0:
        raise ModelError(f"the reference price must be positive, not {given}")
    return price


def _taxes(given: Any) -> tuple[Tax, ...]:
    taxes = tuple(given) if isinstance(given, Iterable) and not _is_pyomo(given) else (given,)
    for tax in taxes:
        if not isinstance(tax, Tax):
            raise ModelError(f"tax= takes Tax(rate, consumer) or a list of them, not {shown(tax)}")
    return tuple(tax for tax in taxes if type(tax.rate) is not float or tax.rate)
