"""Summing simulated claims in bounded memory, on every core."""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import numpy as np

from crm._arguments import Floats, Integers

Sampler = Callable[[int, np.random.Generator], Floats]
Task = TypeVar("Task")
Outcome = TypeVar("Outcome")

_CLAIMS_PER_BATCH = 2**16  # small enough to stay in the processor's cache
_BATCHES_PER_TASK = 16


def seeded_map(
    work: Callable[[Task, np.random.Generator], Outcome],
    tasks: Sequence[Task],
    rng: np.random.Generator,
    workers: int | None = None,
) -> Iterator[Outcome]:
    """Run the tasks on threads, and yield their outcomes in order.

    Each task has a random stream of its own, so the outcomes do not depend on `workers`.
    """
    entropy = [int(word) for word in rng.integers(2**63, size=2)]

    def run(index: int) -> Outcome:
        stream = np.random.SeedSequence(entropy, spawn_key=(index,))
        return work(tasks[index], np.random.Generator(np.random.SFC64(stream)))

    workers = min(workers or os.cpu_count() or 1, len(tasks))
    if workers <= 1:
        yield from map(run, range(len(tasks)))
        return
    with ThreadPoolExecutor(workers) as pool:
        for first in range(0, len(tasks), 64 * workers):  # bounds what is held, and an interrupt
            yield from pool.map(run, range(first, min(first + 64 * workers, len(tasks))))


def summed_claims(
    counts: Integers, sampler: Sampler, rng: np.random.Generator, shape: tuple[int, ...] = ()
) -> Floats:
    """For each count, the sum of that many independent claims, each of the given shape."""
    some = np.flatnonzero(counts)
    starts = np.cumsum(counts[some]) - counts[some]
    claims, per_task = int(counts.sum()), _CLAIMS_PER_BATCH * _BATCHES_PER_TASK

    def work(first: int, stream: np.random.Generator) -> list[tuple[int, Floats]]:
        sums = []
        for low in range(first, min(first + per_task, claims), _CLAIMS_PER_BATCH):
            high = min(low + _CLAIMS_PER_BATCH, claims)
            left, right = np.searchsorted(starts, [low + 1, high])
            cuts = np.append(0, starts[left:right] - low)
            sums.append((left - 1, np.add.reduceat(sampler(high - low, stream), cuts)))
        return sums

    totals = np.zeros((counts.size, *shape))
    for sums in seeded_map(work, range(0, claims, per_task), rng):
        for owner, amounts in sums:
            totals[some[owner : owner + len(amounts)]] += amounts
    return totals
