"""Made-up, balanced accounts for a world of any size. They describe no real economy."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

import pyge

Array = NDArray[np.float64]


@dataclass(frozen=True)
class World:
    """Benchmark values at unit prices and no tariffs. Axes are named g, j (goods), s, r, f."""

    regions: list[str]
    goods: list[str]
    factors: list[str]
    #: [g, r]: sales of r's own output at home.
    home_sales: Array
    #: [g, s, r]: shipments from s to r, zero where s is r.
    shipments: Array
    #: [g, j, r]: good g used by sector j.
    intermediates: Array
    #: [f, j, r]
    factor_use: Array
    #: [g, r]
    consumption: Array
    #: [g]: substitution between factors, between home and imported goods, and among origins.
    sigma_factors: Array
    sigma_home: Array
    sigma_origins: Array
    #: [g, r]: the experiment's tariffs, of 10 to 26%, and its quotas as shares of imports.
    tariffs: Array
    quotas: Array

    @property
    def output(self) -> Array:
        return self.home_sales + self.shipments.sum(axis=2)

    @property
    def imports(self) -> Array:
        return self.shipments.sum(axis=1)


def generate(regions: int, goods: int, seed: int = 0) -> World:
    """The largest region is 1,000 times the smallest, and likewise the sectors."""
    if regions < 2 or goods < 1:
        raise pyge.ModelError(f"trade needs two regions and a good, not {regions} and {goods}")
    random = np.random.default_rng(seed)
    region_size = random.permutation(np.geomspace(1, 1000, regions))
    sector_size = random.permutation(np.geomspace(1, 1000, goods))
    sales = np.outer(sector_size / sector_size.sum(), region_size)

    gravity = sales[:, :, None] * region_size / region_size.sum() * (1 - np.eye(regions))
    shipments = 0.3 * gravity * random.lognormal(0, 0.5, gravity.shape)
    shipments *= _balancing_factors(shipments.sum(axis=0))
    home_sales = 0.7 * sales * random.lognormal(0, 0.3, sales.shape)
    output, absorption = home_sales + shipments.sum(axis=2), home_sales + shipments.sum(axis=1)

    intermediates = 0.5 * absorption[:, None] * output / output.sum(axis=0)
    intermediates *= random.uniform(0.5, 1.5, intermediates.shape)
    labor_share = random.uniform(0.3, 0.8, output.shape)
    value_added = output - intermediates.sum(axis=0)
    sigma_home = random.uniform(1.5, 4.0, goods)
    return World(
        [f"r{k + 1}" for k in range(regions)],
        [f"g{k + 1}" for k in range(goods)],
        ["labor", "capital"],
        home_sales,
        shipments,
        intermediates,
        np.array([labor_share, 1 - labor_share]) * value_added,
        absorption - intermediates.sum(axis=1),
        random.uniform(0.3, 0.9, goods),
        sigma_home,
        2 * sigma_home,
        random.uniform(0.10, 0.26, output.shape),
        random.uniform(0.4, 1.0, output.shape),
    )


def _balancing_factors(flows: Array) -> Array:
    """[s, r]: what to multiply the flows by so that each region exports as much as it imports."""
    weights = np.ones(len(flows))
    for _ in range(200):
        scaled = flows * np.outer(weights, 1 / weights)
        weights *= (scaled.sum(axis=0) / scaled.sum(axis=1)) ** 0.25
    return np.outer(weights, 1 / weights)
