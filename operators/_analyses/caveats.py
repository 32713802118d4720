"""This module says what a trace may have missed, so that a "no" is never taken for more than it is."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._base import counted, phrase, setting

_CHAIN = setting("ties", "chain")


class TraceCaveats(NamedTuple):
    """The reasons why a trace may lack nodes.

    Attributes:
        about_events: sentences about events that the trace could not use. They hold for every node.
        max_hops: the trace's limit on hops, if it has one.
        unlimited_hops: for each node, its fewest hops if there were no such limit; -1 if it is not reached even then.
        needs_chaining: for each node, whether it is reached only if simultaneous events chain.
    """

    about_events: Sequence[str]
    max_hops: int | None
    unlimited_hops: np.ndarray
    needs_chaining: np.ndarray

    def of_trace(self) -> list[str]:
        """Return the sentences for the whole trace."""
        sentences = list(self.about_events)
        if self.max_hops is not None and (count := int(np.count_nonzero(self.unlimited_hops > self.max_hops))):
            sentences.append(f"Paths of more than {counted(self.max_hops, 'hop')} would add {counted(count, 'node')}.")
        if count := int(np.count_nonzero(self.needs_chaining)):
            sentences.append(phrase("If simultaneous events chain ({}), that adds {}.", _CHAIN, counted(count, "node")))
        return sentences

    def of_node(self, code: int) -> list[str]:
        """Return the sentences for one node. The code is -1 for a node that has no event in the interval."""
        sentences = list(self.about_events)
        if code < 0:
            return sentences
        if self.max_hops is not None and (hops := int(self.unlimited_hops[code])) > self.max_hops:
            sentences.append(f"There is a path of {counted(hops, 'hop')}, beyond the limit of {self.max_hops:,}.")
        if self.needs_chaining[code]:
            sentences.append(phrase("There is a path if simultaneous events chain ({}).", _CHAIN))
        return sentences
