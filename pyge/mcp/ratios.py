"""Each condition restated as log(positive terms / negative terms).

That has the sign of F, so the solutions are the same. But supply less demand varies over many
orders of magnitude far from an equilibrium, where the logarithm of their ratio is nearly linear.
"""

from dataclasses import replace

import numpy as np

from pyge.mcp.derivative import Derivative
from pyge.mcp.graph import Graph, flatten, ranges
from pyge.mcp.instance import STEEPEST, Instance
from pyge.mcp.operations import CODES, SUM
from pyge.mcp.tape import Tape
from pyge_solvers.problem import Vector

#: Added to both sides, relative and absolute, for a condition that has only one.
FLOOR = 1e-13


class Ratios:
    """Stands in for an `Instance` as the source of `function` and `entries`."""

    def __init__(self, instance: Instance) -> None:
        compiled = instance.compiled
        if "magnitudes" not in compiled.cache:
            graph = flatten([each.function for each in compiled.conditions], compiled.variables)
            tape = Tape(_magnitudes(graph))
            compiled.cache["magnitudes"] = tape, Derivative(tape)
        self._tape, self._derivative = compiled.cache["magnitudes"]
        self._instance, self._values = instance, self._tape.prepare(instance.parameters)

    def _sides(self, x: Vector) -> tuple[Vector, Vector]:
        total = self._tape.evaluate(self._values, x) * (1 + FLOOR) + FLOOR
        return total + self._instance.function(x), total - self._instance.function(x)

    def function(self, x: Vector) -> Vector:
        return np.log(np.divide(*self._sides(x)))

    def entries(self, x: Vector) -> Vector:
        counts = np.diff(self._derivative.pattern.indptr)
        positive, negative = (side.repeat(counts) for side in self._sides(x))
        total, net = self._derivative.entries(self._values) * (1 + FLOOR), self._instance.entries(x)
        slopes = (total + net) / positive - (total - net) / negative
        return np.nan_to_num(slopes, posinf=STEEPEST, neginf=-STEEPEST)


def _magnitudes(graph: Graph) -> Graph:
    """The graph of each root's terms, multiplied out and added without their signs.

    Its nodes are a twin of each node, the nodes themselves, and the absolute value of each vertex.
    """
    leaves, count = graph.leaf_count, len(graph.codes)
    vertices = np.arange(leaves + count)
    original = np.where(vertices < leaves, vertices, vertices + count)
    absolute = leaves + 2 * count + vertices
    spreads = [CODES[name] for name in ("sum", "product", "division", "negation")]
    has_twin = np.append(np.zeros(leaves, bool), np.isin(graph.codes, spreads))
    twin_targets = np.where(has_twin, vertices, absolute)[graph.targets]
    divisors = graph.starts[:-1][graph.codes == CODES["division"]] + 1
    twin_targets[divisors] = absolute[graph.targets[divisors]]

    twin_codes = np.where(graph.codes == CODES["negation"], SUM, graph.codes)
    codes = np.concatenate([twin_codes, graph.codes, np.full(len(vertices), CODES["abs"])])
    arities = np.concatenate([*[np.diff(graph.starts)] * 2, np.ones(len(vertices), np.intp)])
    targets = np.concatenate([twin_targets, original[graph.targets], original])
    starts = np.append(0, arities.cumsum())
    return _pruned(replace(graph, codes=codes.astype(np.uint8), starts=starts, targets=targets))


def _pruned(graph: Graph) -> Graph:
    """Without the nodes that no root reaches."""
    leaves, arities = graph.leaf_count, np.diff(graph.starts)
    reached = np.arange(leaves + len(graph.codes)) < leaves + graph.root_count
    frontier = np.arange(graph.root_count)
    while len(frontier):
        below = graph.targets[ranges(graph.starts[frontier], arities[frontier])]
        frontier = np.unique(below[~reached[below]]) - leaves
        reached[leaves + frontier] = True
    kept = reached[leaves:]
    targets = (reached.cumsum() - 1)[graph.targets[kept.repeat(arities)]]
    starts = np.append(0, arities[kept].cumsum())
    return replace(graph, codes=graph.codes[kept], starts=starts, targets=targets)
