"""What each sector and consumer trades and pays, as expressions. It stays with the model."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from pyge.blocks.language import Tax
from pyge.blocks.terms import Term

ROLES = ("output", "input", "endowment", "demand")
SUPPLYING = ("output", "endowment")


class Trades(NamedTuple):
    """The flows that lie directly in one nest."""

    role: str
    nest: str
    commodities: list[Any]
    quantities: list[Term]


class Levy(NamedTuple):
    """A tax on a commodity's flow or, where `item` is text, on the nest of that name."""

    tax: Tax
    role: str
    item: Any
    base: Term


@dataclass
class Account:
    """A sector, with its costs and receipts per unit of activity, or a consumer.

    A consumer's `outlay` is the reference value of its demands, and its `receipts` the value of
    its endowments.
    """

    agent: Any
    outlay: Term = 0.0
    receipts: Term = 0.0
    cost_of_living: Term = None
    trades: list[Trades] = field(default_factory=list)
    levies: list[Levy] = field(default_factory=list)


def key_of(variable: Any) -> tuple[Any, ...]:
    """The index of a variable's condition: ("y", "food") for y[food]."""
    name, index = variable.parent_component().local_name, variable.index()
    return (name,) if index is None else (name, *index) if type(index) is tuple else (name, index)
