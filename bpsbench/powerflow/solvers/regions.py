"""The neighbourhoods in which a proof is sought. What stops a grid from running is mostly local."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.sparse.csgraph import dijkstra

from bpsbench.model.ac_network import AcNetwork, network_part
from bpsbench.model.arrays import BoolArray
from bpsbench.model.graphs import link_matrix
from bpsbench.powerflow.solvers.relaxation import Relaxation
from bpsbench.verification.infeasibility import Prices

_LEAST_GROWTH = 1.4


class Region:
    """Some buses with all their lines. The buses beyond those lines can give or take any power."""

    def __init__(self, network: AcNetwork, is_inside: BoolArray) -> None:
        self._whole = network
        self._circuits = np.flatnonzero(is_inside[network.ends].any(axis=1))
        self._buses = np.union1d(np.flatnonzero(is_inside), network.ends[self._circuits])
        self.lines, own_line = np.unique(network.line[self._circuits], return_inverse=True)
        """The whole network's line for each of the relaxation's."""
        part = replace(network_part(network, self._buses, self._circuits), line=own_line)
        self.relaxation = Relaxation(part, is_inside[self._buses])

    def prices(self) -> Prices:
        """For the whole network. Outside the region they are 0."""
        whole, own = self._whole, self.relaxation.prices()
        prices = Prices(
            np.zeros(len(whole.buses), dtype=complex),
            np.zeros((len(whole.line), 2), dtype=complex),
            np.zeros((whole.line.max(initial=-1) + 1, 2)),
        )
        prices.power[self._buses] = own.power
        prices.flow[self._circuits] = own.flow
        prices.voltage[self.lines] = own.voltage
        return prices


def neighbourhoods(network: AcNetwork, centre: int) -> Iterator[BoolArray]:
    """Ever more buses around one, up to its whole island."""
    links = link_matrix(len(network.buses), *network.ends.T)
    distance = dijkstra(links, directed=False, indices=centre, unweighted=True)
    farthest, last_size = int(distance[np.isfinite(distance)].max()), 0
    for radius in range(farthest + 1):
        is_inside = distance <= radius
        if is_inside.sum() >= _LEAST_GROWTH * last_size or radius == farthest:
            last_size = is_inside.sum()
            yield is_inside
