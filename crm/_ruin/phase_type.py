"""Ultimate ruin in closed form, for events made of exponential claims.

Such an event is the lifetime of a Markov chain, and so is the largest loss ever reached. The
ruin probability is then a matrix exponential, which equal means do not trouble.
"""

from typing import NamedTuple

import numpy as np
from scipy import linalg

from crm._arguments import Floats
from crm._engine.risks import IndependentSum, Mixture, OneClaim, Risk
from crm._ruin.process import Process

_MOST_STATES = 500


class Chain(NamedTuple):
    """Where the chain starts (what is missing ends at once), and its generator."""

    start: Floats
    generator: Floats

    @property
    def exits(self) -> Floats:
        """The rate of ending from each state."""
        return -self.generator.sum(axis=1)


def chain_of(risk: Risk) -> Chain | None:
    """The chain whose lifetime is `risk`, if it has one of a workable size."""
    if isinstance(risk, OneClaim):
        erlang = risk.claim.erlang_phases()
        if erlang is None or (states := erlang[0].size - 1) > _MOST_STATES:
            return None
        return Chain(erlang[0][1:], erlang[1] * (np.eye(states, k=-1) - np.eye(states)))
    chains = [chain for part in risk.parts if (chain := chain_of(part))]
    if len(chains) < len(risk.parts) or sum(c.start.size for c in chains) > _MOST_STATES:
        return None
    if isinstance(risk, Mixture):
        starts = [weight * chain.start for weight, chain in zip(risk.weights, chains, strict=True)]
        return Chain(np.concatenate(starts), linalg.block_diag(*(c.generator for c in chains)))
    if not isinstance(risk, IndependentSum):
        return None
    total = chains[0]
    for chain in chains[1:]:
        generator = linalg.block_diag(total.generator, chain.generator)
        generator[: total.start.size, total.start.size :] = np.outer(total.exits, chain.start)
        total = Chain(np.append(total.start, (1 - total.start.sum()) * chain.start), generator)
    return total


def ultimate_ruin(process: Process, chain: Chain, u: Floats) -> Floats:
    """Each new record loss starts the chain again, from the states in `ladder`."""
    ladder = process.rate / process.premium * np.linalg.solve(-chain.generator.T, chain.start)
    generator = chain.generator + np.outer(chain.exits, ladder)
    return np.array([ladder @ linalg.expm(generator * each).sum(axis=1) for each in u])
