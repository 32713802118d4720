"""This module groups links by the node that they leave, as a search from some seeds needs them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._runtime import order_by_code
from .links import Links


class Outgoing(NamedTuple):
    """One-way links. Those that leave node `v` are at the positions from `bounds[v]` to `bounds[v + 1]`.

    Backwards, each link is turned round and each time is negated. So the search for who could have reached a node is
    the search for whom it reaches.
    """

    head: np.ndarray
    deadline: np.ndarray
    seed_deadline: np.ndarray  # the deadline for a seed, which also uses a link that starts at its very time
    arrival: np.ndarray
    event: np.ndarray  # the row of the link's event
    bounds: np.ndarray


def outgoing_links(links: Links, backward: bool, by_deadline: bool = False) -> Outgoing:
    """Group the links whose arrivals count. `by_deadline` sorts each node's links by their deadlines."""
    arrival = links.arrivals()
    counted = np.flatnonzero(arrival < links.until)
    deadline = np.minimum(links.deadlines(), links.until) if links.may_be_open else links.deadlines()
    if backward:
        deadline, arrival = -arrival, -deadline
        seed_deadline = deadline
    else:
        seed_deadline = np.maximum(deadline, links.start + 1)
    tail = links.tail[counted]
    head = links.head[counted]
    if backward:
        tail, head = head, tail
    if links.two_way:
        tail, head = np.append(tail, head), np.append(head, tail)
        counted = np.tile(counted, 2)
    order = np.lexsort((deadline[counted], tail)) if by_deadline else order_by_code(tail, len(links.nodes))
    link = counted[order]
    bounds = np.append(0, np.cumsum(np.bincount(tail, minlength=len(links.nodes))))
    return Outgoing(head[order], deadline[link], seed_deadline[link], arrival[link], links.event_rows(link), bounds)
