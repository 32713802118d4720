"""The hll method keeps rows of HyperLogLog registers. Run forwards they estimate in-reach, and backwards reach."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any

import numpy as np

from .._base import setting
from .._links import Links
from .._matrix import (
    CACHED_ROWS,
    FRACTION_BITS,
    DenseMatrix,
    Matrix,
    RowSeeds,
    Step,
    Workers,
    add_registers,
    run_registers,
)
from .._runtime import LINE_BYTES, aligned_lines, side_by_side
from .._schedule import Schedule, schedule
from .base import LiveMatrix, LiveMethodState, Method, Sizes, blocks_for
from .hashing import hash_id, keys_of
from .settings import HyperLogLog

_REMEDIES = ", lower " + setting("precision") + ", or use " + setting("method", "sampled")


@dataclass(frozen=True)
class HyperLogLogMethod(Method):
    settings: HyperLogLog

    name = "hll"
    streams_reach = False

    @property
    def width(self) -> int:
        """The number of blocks in a row. Each register is one byte."""
        return blocks_for(2**self.settings.precision, LINE_BYTES)

    def solve(self, links: Links, workers: Workers) -> Sizes:
        results: list[Any] = side_by_side(
            partial(schedule, links, workers.budget),
            partial(keys_of, links.nodes.texts(), self.settings.seed),
        )
        forwards, keys = results
        plans = forwards, forwards.reversed()

        @cache
        def registers(outward: bool) -> Matrix:
            step = self._step(plans[outward], keys)
            matrix = DenseMatrix("registers")
            workers.admit(step.width * step.schedule.rows * LINE_BYTES, "Keeping all sketches", _REMEDIES)
            matrix.apply(step)
            return matrix

        in_reach, reach = (self.count(plan, keys, workers) for plan in plans)
        sizes = self.sizes(in_reach, lambda node, out: self.sketch(registers(out), plans[out].counted[node]))
        return replace(sizes, reach=reach)

    def start(self, workers: Workers) -> LiveMethodState:
        return _LiveRegisters(self, workers)

    def count(self, plan: Schedule, keys: np.ndarray, workers: Workers) -> np.ndarray:
        """Estimate how many sources reach each target of a schedule. `keys` holds the key of each source.

        Each task holds only one block at a time.
        """
        bytes_per_task = (plan.rows + plan.scratch) * 2 * LINE_BYTES
        what = f"HyperLogLog for {len(plan.counted):,} rows"
        workers.admit_tasks(plan.operations.nbytes, bytes_per_task, self.width, what)
        groups = min(self.width, 2 * workers.threads if len(plan) > 5000 else 1)
        parts = [range(group, self.width, groups) for group in range(groups)]
        sums = sum(workers.map(_sum_blocks, self._step(plan, keys), parts), np.zeros(2, int))
        return self.estimates(sums, len(keys))

    def _step(self, plan: Schedule, keys: np.ndarray) -> Step:
        return Step(plan, self.width, self.seeds(np.arange(plan.seeded.start, plan.seeded.stop), keys))

    def seeds(self, rows: np.ndarray, keys: np.ndarray) -> RowSeeds:
        """Return the seeds that add `keys[i]` to the sketch in `rows[i]`.

        As in datasketch, a key's low bits pick the register, and the leading zeros of the rest give its value.
        """
        powers = np.uint64(1) << np.arange(64, dtype=np.uint64)
        lengths = powers.searchsorted(keys >> np.uint64(self.settings.precision), "right")
        registers = (keys & np.uint64(2**self.settings.precision - 1)).astype(np.int64)
        return RowSeeds(rows, registers, (65 - self.settings.precision - lengths).astype(np.uint8))

    def estimates(self, sums: np.ndarray, most: int) -> np.ndarray:
        """Return each row's estimated size, from 1 to `most`.

        `sums` has shape (rows, 2): how many registers are not 0, and the sum of 2^-register over those, in fixed point.
        This is Ertl's improved estimator, which needs no switch to linear counting and so has no bump at the switch.
        """
        m = 2**self.settings.precision
        alpha = 1 / (2 * math.log(2)) / (1 + 1.079 / m * (sums[:, 0] / m) ** 2)  # the usual bias term, once rows fill
        estimates = alpha * m * m / (m * _sigma(m)[m - np.maximum(sums[:, 0], 1)] + sums[:, 1] / 2**FRACTION_BITS)
        return np.clip(np.rint(estimates), 1, max(most, 1)).astype(np.int32)

    def sizes(self, in_reach: np.ndarray, sketch: Any) -> Sizes:
        """Return sizes that hold in-reach, but not each node's reach.

        Reach and in-reach have the same mean. It is taken from in-reach, which a stream always has.
        """
        error = {"kind": "estimate", "relative_standard_error": 1.04 / math.sqrt(2**self.settings.precision)}
        mean = int(in_reach.sum(dtype=np.int64)) / max(len(in_reach), 1)
        return Sizes(len(in_reach), None, in_reach, mean=mean, estimate=error, sketch=sketch)

    def sketch(self, matrix: Matrix, row: int) -> Any:
        """Return a copy of one row as a datasketch `HyperLogLogPlusPlus`."""
        from datasketch import HyperLogLogPlusPlus

        row_bytes = matrix.read_rows(np.array([row])).view(np.int8).ravel()  # datasketch needs int8
        registers = row_bytes[: 2**self.settings.precision]
        return HyperLogLogPlusPlus(reg=registers.copy(), hashfunc=partial(hash_id, seed=self.settings.seed))


@cache
def _sigma(m: int) -> np.ndarray:
    """Return the value of Ertl's series sigma for each number of empty registers below `m`."""
    share = np.arange(m) / m
    return share + sum(share ** (2.0**k) * 2.0 ** (k - 1) for k in range(1, 32))


def _sum_blocks(step: Step, blocks: range) -> np.ndarray:
    """Run a schedule on some blocks, one at a time. Return the two sums of each counted row, for `estimates`."""
    plan = step.schedule
    seeds = step.seeds
    assert seeds is not None
    sums = np.zeros((len(plan.counted), 2), np.int64)
    lines = aligned_lines(plan.scratch + plan.rows).view(np.uint8)  # reused, as fresh pages cost as much as the work
    base = lines.ctypes.data + plan.scratch * LINE_BYTES
    seed_blocks = seeds.byte // LINE_BYTES
    for block in blocks:
        own = np.flatnonzero(seed_blocks == block)
        lines.fill(0)
        lines[seeds.row[own] + plan.scratch, seeds.byte[own] % LINE_BYTES] = seeds.value[own]
        run_registers(base, plan.operations, plan.rows > CACHED_ROWS)
        add_registers(base + plan.counted.start * LINE_BYTES, sums)
    return sums


class _LiveRegisters(LiveMatrix):
    description = "The HyperLogLog array"
    remedies = _REMEDIES

    def __init__(self, method: HyperLogLogMethod, workers: Workers) -> None:
        super().__init__(workers, "registers")
        self._method = method

    def width(self, nodes: int) -> int:
        return self._method.width

    def push(self, links: Links, until: int) -> None:
        new = np.arange(self.nodes, len(links.nodes))
        seeds = (
            self._method.seeds(new, keys_of(links.nodes.texts(new), self._method.settings.seed)) if len(new) else None
        )
        self.advance(links, len(links.nodes), until, seeds)

    def sizes(self, full: bool) -> Sizes:
        in_reach = self._method.estimates(self.matrix.row_sums(self.nodes), self.nodes)
        return self._method.sizes(in_reach, lambda node, out: None if out else self._method.sketch(self.matrix, node))
