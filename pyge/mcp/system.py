"""A compiled model."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from numbers import Real
from operator import attrgetter, is_
from typing import Any

import numpy as np
from pyomo.core import Constraint, Expression, Var
from pyomo.core.base.block import BlockData
from pyomo.core.expr.visitor import identify_variables
from pyomo.mpec import Complementarity

from pyge.errors import ModelError, listed
from pyge.mcp.derivative import Derivative
from pyge.mcp.graph import ExpressionError
from pyge.mcp.instance import Instance
from pyge.mcp.pairs import active_components, is_ceiling, read_conditions, statement
from pyge.mcp.start import check_square
from pyge.mcp.tape import Tape


class System:
    """A Pyomo model, compiled once for any number of solves.

    Mutable Params, bounds, and the values and fixing of variables are read anew at each use.
    If a condition or a named Expression has changed, the model is compiled again.

        system = pyge.System(model)
        model.tariff = 0.1
        pyge.solve(system)
    """

    def __init__(self, model: Any) -> None:
        self._adopt(model)
        check_square(Instance(self._current()))

    def _adopt(self, model: Any) -> None:
        if not isinstance(model, BlockData):
            raise ModelError(f"expected a Pyomo model or a System, not a {type(model).__name__}")
        if not model.parent_component().is_constructed():
            raise ModelError(f"{model.name} is abstract: call create_instance() on it first")
        self.model = model
        self._compiled: Compiled | None = None

    def _current(self) -> "Compiled":
        with _collector_paused():
            components = active_components(self.model)
            if self._compiled is None or not self._compiled.is_current(components):
                self._compiled = None
                self._compiled = Compiled(self.model, components)
            return self._compiled

    def __repr__(self) -> str:
        return f"<pyge.System of {self.model.name}>"


def as_system(model: Any) -> System:
    """`model` if it is a System, or else one that compiles at its first use."""
    if isinstance(model, System):
        return model
    system = System.__new__(System)
    system._adopt(model)
    return system


def read_instance(model: Any) -> Instance:
    """The numbers that a model or a System holds now."""
    return Instance(as_system(model)._current())


class Compiled:
    """What stays the same from one solve to the next. Rows are conditions, columns variables."""

    def __init__(self, model: Any, components: list[Any]) -> None:
        if not components:
            raise ModelError("the model has no active Complementarity or Constraint")
        self.model = model
        self.conditions, self._deciding = read_conditions(components)
        paired = [each for each in self.conditions if each.variable is not None]
        try:
            functions = [each.function for each in self.conditions]
            self.tape = Tape(functions, [each.variable for each in paired])
        except ExpressionError as error:
            raise ModelError(f"{self.conditions[error.root].name} {error}") from None
        self.derivative = Derivative(self.tape)
        self.variables = self.tape.variables
        self.column_by_id = {id(variable): k for k, variable in enumerate(self.variables)}

        #: Each variable's condition and each condition's variable, or -1.
        self.row_of = np.full(len(self.variables), -1)
        self.column_of = np.full(len(self.conditions), -1)
        rows = np.flatnonzero([each.variable is not None for each in self.conditions])
        self.row_of[: len(rows)], self.column_of[rows] = rows, np.arange(len(rows))
        self.is_equation = np.array([each.is_equation for each in self.conditions])
        #: The column of each slack that pyge made, and the row that defines it.
        self.slacks = {
            self.column_by_id[id(each.slack)]: row
            for row, each in enumerate(self.conditions)
            if each.slack is not None
        }
        #: The bounds that the pairs state, and those among them to be evaluated at each solve.
        self.stated_bounds = np.tile([[-np.inf], [np.inf]], len(self.variables))
        self.moving_bounds = []
        for column, each in enumerate(paired):
            for side, bound in enumerate((each.lower, each.upper)):
                if isinstance(bound, Real):
                    self.stated_bounds[side, column] = bound
                else:
                    self.moving_bounds.append((side, column, each, bound))

        #: Findings about this model that are worth keeping between solves.
        self.cache: dict[str, Any] = {}
        self._signing = [each.variable for each in paired if each.follows_bounds]
        self._witnesses = self._witness(components)
        self._refuse_unused_variables()

    def _witness(self, components: list[Any]) -> list[Any]:
        bodies = [args[0] for args in map(attrgetter("args"), self.tape.named)]
        fixed = [bool(variable.fixed) for variable in self._deciding]
        ceilings = [is_ceiling(*variable.bounds) for variable in self._signing]
        return [*components, *map(statement, components), *bodies, *fixed, *ceilings]

    def is_current(self, components: list[Any]) -> bool:
        now = self._witness(components)
        return len(now) == len(self._witnesses) and all(map(is_, now, self._witnesses))

    def _refuse_unused_variables(self) -> None:
        """A member of a sparse Var may go unused, but a whole Var that does is an oversight."""
        suspects = [
            component
            for component in self.model.component_objects(Var, active=True)
            if not any(id(member) in self.column_by_id for member in component.values())
            and not all(member.fixed for member in component.values())
        ]
        if not suspects:
            return
        mentioned = {id(variable.parent_component()) for variable in _set_aside(self.model)}
        unused = [component.name for component in suspects if id(component) not in mentioned]
        if unused:
            raise ModelError(
                f"no condition uses {listed(unused)}: write a condition for each such variable, "
                "fix it or delete it"
            )


def _set_aside(model: Any) -> Iterator[Any]:
    """The variables in deactivated conditions, and in Expressions."""
    active = set(map(id, active_components(model)))
    for component in model.component_data_objects((Complementarity, Constraint, Expression)):
        if id(component) not in active:
            sides = statement(component) if component.ctype is Complementarity else [component.expr]
            for side in sides:
                yield from identify_variables(side)


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Compiling makes millions of short lists, and each collection would scan the whole model."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
