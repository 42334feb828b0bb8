"""One pass through all the steps, with the quotes' values read off along the way."""

import numpy as np

from pricing_core.base.arrays import Floats
from pricing_core.base.deadline import checkpoint
from pricing_core.base.memory import keep_working_memory
from pricing_core.calibration.dupire.jacobian import ExpiryBlock, Jacobian
from pricing_core.calibration.dupire.layout import VOLS, MeshedInterval, Stack
from pricing_core.calibration.dupire.reading import Reading
from pricing_core.calibration.dupire.sampler import Sampler
from pricing_core.calibration.dupire.time_step import Solver
from pricing_core.calibration.option_chain import Chain
from pricing_core.calibration.parameters import Candidate
from pricing_core.calibration.sites import SiteVols


class Sweep:
    """The `values` of the out-of-the-money options under a candidate, in Black's units."""

    def __init__(self, chain: Chain, stacks: list[Stack], candidate: Candidate) -> None:
        keep_working_memory()
        self._parameters = candidate.parameters
        self._scales = chain.carry.spot / np.sqrt(chain.forwards * chain.strikes)
        self._solved: list[tuple[list[MeshedInterval], SiteVols, Solver]] = []
        prices, covered = np.zeros(len(chain)), np.ones((1, 1, 1))
        for legs, steps, sites in stacks:
            checkpoint()
            local = SiteVols(sites, candidate)
            solver = Solver(steps, local.vols.clip(*VOLS))
            for number, leg in enumerate(legs):
                covered = solver.advance(number, leg.entered(covered))
                for reading in leg.readings:
                    prices[reading.quotes] += reading(covered)
            self._solved.append((legs, local, solver))
        self.values: Floats = self._scales * prices

    def jacobian(self) -> Jacobian:
        """The values' derivatives, by a tangent for each parameter."""
        blocks, tangents = [], np.zeros((1, 1, 1))
        # What unpaid dividends add to later calls: the quotes' shares, and one row for each.
        shares, unpaid = list[Floats](), list[Floats]()
        for legs, local, solver in self._solved:
            for number, leg in enumerate(legs):
                checkpoint()
                own = self._parameters.places[leg.interval.period]
                carried = np.zeros((*leg.step.shape, own.stop))
                carried[..., : tangents.shape[2]] = leg.entered(tangents)
                tangents = solver.tangents(number, carried, own, local.slopes(number).T)
                expiring = bool(len(leg.interval.quotes))
                for each in leg.readings[expiring:]:
                    shares.append(np.zeros(len(self.values)))
                    shares[-1][each.quotes] = each.shares
                    unpaid.append(np.zeros(self._parameters.count))
                    unpaid[-1][: own.stop] = each.sampler(tangents)[0]
                if expiring:
                    blocks.append(_block(leg.readings[0], tangents, shares, unpaid))
        return Jacobian(blocks, self._scales, self._parameters.count)

    def gradient(self, weights: Floats) -> Floats:
        """The gradient of weights·values, by one sweep back."""
        gradient, weights = np.zeros(self._parameters.count), weights * self._scales
        later: list[tuple[Sampler, Floats]] = []
        for legs, local, solver in self._solved[::-1]:
            checkpoint()
            in_ends, at_vertices = [], []
            for number, leg in reversed([*enumerate(legs)]):
                uses = [
                    *later,
                    *((each.sampler, each.pulled_back(weights)) for each in leg.readings),
                ]
                in_end = np.zeros(len(leg.entry.nodes))
                for sampler, in_rows in uses:
                    in_end += sampler.pulled_back(in_rows, len(in_end))
                in_ends.append(in_end.reshape(*leg.step.shape, 1))
                in_start, adjoints = solver.pulled_back(number, in_ends[-1])
                at_vertices.append(adjoints)
                later = [(leg.entry, in_start.ravel())]
            gradient += local.pulled_back(solver.in_vols(in_ends[::-1], at_vertices[::-1]))
        return gradient


def _block(
    reading: Reading, tangents: Floats, shares: list[Floats], unpaid: list[Floats]
) -> ExpiryBlock:
    quotes, places, *_, sampler = reading
    elements, nodes, columns = tangents.shape
    basis = tangents.reshape(elements * nodes, columns)
    if unpaid:
        owed = np.zeros((len(sampler.nodes), len(unpaid)))
        owed[places] = np.transpose([each[quotes] for each in shares])
        sampler = sampler.plus(Sampler(len(basis) + np.indices(owed.shape)[1], owed))
        basis = np.vstack([basis, np.array(unpaid)[:, :columns]])
    return ExpiryBlock.of(quotes, places, sampler, basis)
