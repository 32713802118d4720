"""The scheduling kernel for the `contact` reading.

It keeps one invariant: over each open contact, the target's row includes the source's. So whatever is merged into
a node is also merged into all that the node reaches over open contacts.
"""

from typing import NamedTuple

import numpy as np

from .._model import Columns
from .._runtime import helper, kernel
from .notes import NodeNotes
from .operations import BOTH, COPY, MERGE, emit

_HEAD, _SEEN = range(2)  # the columns of `marks`; a head is a link + 1, and link 2i + 1 is contact i backwards


class _Graph(NamedTuple):
    """The open contacts, as a list of links for each node."""

    events: Columns
    marks: np.ndarray
    following: np.ndarray  # the next link + 1
    queue: np.ndarray


@helper
def _open(contact: int, directed: bool, graph: _Graph) -> None:
    (source, target, _, _), marks, following, _ = graph
    for side in range(1 if directed else 2):
        node = target[contact] if side else source[contact]
        following[2 * contact + side] = marks[node, _HEAD]
        marks[node, _HEAD] = 2 * contact + side + 1


@helper
def _search(root: int, now: int, graph: _Graph) -> int:
    """Put all that `root` reaches over open contacts in the queue, and return how many. Unlinks closed contacts."""
    (source, target, _, end), marks, following, queue = graph
    queue[0] = root
    marks[root, _SEEN] = 1
    found = 1
    done = 0
    while done < found:
        node = queue[done]
        done = done + 1
        previous = -1
        link = marks[node, _HEAD] - 1
        while link >= 0:
            if end[link >> 1] > now:
                other = source[link >> 1] if link & 1 else target[link >> 1]
                previous = link
                if not marks[other, _SEEN]:
                    queue[found] = other
                    marks[other, _SEEN] = 1
                    found = found + 1
            elif previous < 0:
                marks[node, _HEAD] = following[link]
            else:
                following[previous] = following[link]
            link = following[link] - 1
    for at in range(found):
        marks[queue[at], _SEEN] = 0
    return found


@helper
def _spread(row: int, members: np.ndarray, labels: np.ndarray, label: int, out: np.ndarray, k: int) -> int:
    for node in members:
        if node != row:
            k = emit(out, k, MERGE, node, row)
        labels[node] = label
    return k


@helper
def _level(members: np.ndarray, labels: np.ndarray, label: int, out: np.ndarray, k: int) -> int:
    """Give all members the union of their rows."""
    root = members[0]
    if len(members) == 2:
        labels[root] = labels[members[1]] = label
        return emit(out, k, BOTH, root, members[1])
    merged = labels[root]
    for node in members[1:]:
        if labels[node] == 0 or (labels[node] != merged and labels[node] != labels[root]):
            k = emit(out, k, MERGE, root, node)
            merged = labels[node]
    return _spread(root, members, labels, label, out, k)


@kernel
def schedule_contacts(
    events: Columns, directed: bool, carried: int, notes: NodeNotes, most: int
) -> tuple[np.ndarray, int]:
    """The operations and the number of scratch rows, which is -1 if there would be more than `most` operations.

    The first `carried` events are contacts that an earlier batch left open.
    """
    source, target, start, end = events
    labels, label, marks = notes
    count = len(start)
    sides = 1 if directed else 2
    queue = np.empty(2 * count, np.int32)
    graph = _Graph(events, marks, np.empty(2 * count, np.int32), queue)
    out = np.empty((12 * count, 2), np.int32)
    k = 0
    scratch = 0
    for contact in range(carried):
        _open(contact, directed, graph)
    first = carried
    while first < count and k <= most:
        now = start[first]
        stop = first + 1
        while stop < count and start[stop] == now:
            stop += 1
        # Impulses leave with what was there before this instant; contacts that open also pass on what those bring.
        for phase in range(4):
            saved = 0
            for i in range(first, stop):
                u = source[i]
                v = target[i]
                if u == v or (end[i] > now) != (phase >= 2) or k > most:
                    continue
                if k + 4 * count > len(out):
                    longer = np.empty((2 * len(out), 2), np.int32)
                    for at in range(k):
                        longer[at, 0] = out[at, 0]
                        longer[at, 1] = out[at, 1]
                    out = longer
                if phase < 2:
                    for side in range(sides):
                        saved += 1
                        if phase == 0:
                            k = emit(out, k, COPY, -saved, v if side else u)
                        else:
                            members = queue[: _search(u if side else v, now, graph)]
                            k = _spread(-saved, members, labels, label * (sides - 1), out, k)
                            label = label + 1
                elif phase == 2:
                    if directed:
                        k = _spread(u, queue[: _search(v, now, graph)], labels, 0, out, k)
                    _open(i, directed, graph)
                elif not directed and (labels[u] != labels[v] or labels[u] == 0):
                    k = _level(queue[: _search(u, now, graph)], labels, label, out, k)
                    label = label + 1
            scratch = max(scratch, saved)
        first = stop
    for i in range(count):
        marks[source[i], _HEAD] = marks[target[i], _HEAD] = 0
    return out[:k], scratch if k <= most else -1
