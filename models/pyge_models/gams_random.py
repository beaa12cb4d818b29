"""The numbers that GAMS's `uniform` gives with its default seed, from which two papers draw data.

They are those of Knuth's subtractive generator (Seminumerical Algorithms, 2nd edition, 3.6).
"""

import math

import numpy as np
from numpy.typing import NDArray

MODULUS = 10**9


class GamsRandom:
    def __init__(self, seed: int = 3141) -> None:
        state = [seed] * 55
        last, following = seed, 1
        for i in range(1, 55):
            state[21 * i % 55 - 1] = following
            last, following = following, (last - following) % MODULUS
        self._state = np.array(state)
        self._unused = np.empty(0)
        for _ in range(3):
            self._refresh()

    def uniform(self, low: float, high: float, *shape: int) -> NDArray[np.float64]:
        """The next draws, with the last index running fastest as in a GAMS assignment."""
        count = math.prod(shape)
        batches = np.empty((max(math.ceil((count - len(self._unused)) / 55), 0), 55))
        for batch in batches:
            self._refresh()
            batch[:] = self._state[::-1]
        draws = np.append(self._unused, batches)
        self._unused = draws[count:].copy()
        return (low + (high - low) / MODULUS * draws[:count]).reshape(shape)

    def _refresh(self) -> None:
        state = self._state
        state[:24] -= state[31:]
        state[24:48] -= state[:24]
        state[48:] -= state[24:31]
        state %= MODULUS
