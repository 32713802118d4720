"""The scheduling kernel for directed contacts: what an open contact owes its target is passed on only when needed.

An open contact is *settled* or *owing*. One that is settled has its source's row within its target's, and no contact
into its source owes, save those from its target, which would only bring back what is there. A contact is settled
before it ends, with all that it depends on. So a busy hub gathers each arrival once, and hands out its row once for
each contact that ends.
"""

from typing import NamedTuple

import numpy as np

from .._model import GATHERED, Columns
from .._runtime import Int, helper, kernel, subroutine
from .notes import Timing
from .operations import COPY, MERGE, emit

# The columns of `marks`. The first three begin lists of contacts, as a contact + 1; the others are Tarjan's.
FLOW_MARKS = 5
_OWING_IN, _SETTLED_OUT, _TAKEN_IN, _ORDER, _LOW = range(FLOW_MARKS)
_SETTLED, _OWING, _ENDED = range(3)  # an ended contact leaves its list when that is next walked
_NO_NODE = -1
_FINISHED = -1  # as `_LOW`


class Flows(NamedTuple):
    source: np.ndarray
    target: np.ndarray
    marks: np.ndarray
    following: np.ndarray  # the next contact + 1 in the one list that a contact is in
    states: np.ndarray
    stacks: np.ndarray  # three, for the searches


@kernel
def new_flows(events: Columns, marks: np.ndarray) -> Flows:
    count = len(events.start)
    stacks = np.empty((3, count + 1), np.int32)
    return Flows(events.source, events.target, marks, np.empty(count, np.int32), np.zeros(count, np.int8), stacks)


@helper
def forget(flows: Flows, first: int, stop: int) -> None:
    """Leave the marks zeroed after some contacts."""
    for contact in range(first, stop):
        flows.marks[flows.source[contact], _SETTLED_OUT] = flows.marks[flows.target[contact], _OWING_IN] = 0


@helper
def _enlist(flows: Flows, contact: int, node: int, column: int) -> None:
    flows.following[contact] = flows.marks[node, column]
    flows.marks[node, column] = contact + 1


@helper
def _settled(flows: Flows, contact: int) -> None:
    flows.states[contact] = _SETTLED
    _enlist(flows, contact, flows.source[contact], _SETTLED_OUT)


@helper
def owing(flows: Flows, contact: int) -> None:
    flows.states[contact] = _OWING
    _enlist(flows, contact, flows.target[contact], _OWING_IN)


@subroutine
def _walk(flows: Flows, node: Int, apart: Int, downstream: bool) -> None:
    """Downstream, all settled contacts come to owe. Upstream, all that owe are taken for settling.

    No step goes back to where the last came from, and the first does not go to `apart`.
    """
    column = _SETTLED_OUT if downstream else _OWING_IN
    near = flows.source if downstream else flows.target
    far = flows.target if downstream else flows.source
    stack = flows.stacks[0]
    depth = 0
    while True:
        listed = flows.marks[node, column]
        flows.marks[node, column] = 0
        while listed:
            contact = listed - 1
            listed = flows.following[contact]
            if flows.states[contact] == _ENDED:
                continue
            if far[contact] == apart:
                _enlist(flows, contact, node, column)
                continue
            if downstream:
                owing(flows, contact)
            else:
                _enlist(flows, contact, node, _TAKEN_IN)
            stack[depth] = contact
            depth += 1
        if not depth:
            return
        depth -= 1
        node = far[stack[depth]]
        apart = near[stack[depth]]


@subroutine
def gather(flows: Flows, root: int, apart: int, out: np.ndarray, k: int) -> int:
    """Bring a row all that it is owed, but by `apart`. Tarjan's search finds the cycles, whose rows become equal."""
    marks = flows.marks
    if not marks[root, _OWING_IN]:
        return k
    _walk(flows, root, apart, np.bool_(False))  # type: ignore - not a literal, which would be compiled apart
    path = flows.stacks[0]
    unfinished = flows.stacks[1]
    visited = flows.stacks[2]
    path[0] = unfinished[0] = visited[0] = root
    marks[root, _ORDER] = marks[root, _LOW] = depth = waiting = seen = 1
    while depth:
        node = path[depth - 1]
        if marks[node, _TAKEN_IN]:
            contact = marks[node, _TAKEN_IN] - 1
            marks[node, _TAKEN_IN] = flows.following[contact]
            _settled(flows, contact)
            other = flows.source[contact]
            if not marks[other, _ORDER]:
                path[depth] = unfinished[waiting] = visited[seen] = other
                depth += 1
                waiting += 1
                seen += 1
                marks[other, _ORDER] = marks[other, _LOW] = seen
            elif marks[other, _LOW] == _FINISHED:
                k = emit(out, k, MERGE, node, other)
            else:
                marks[node, _LOW] = min(marks[node, _LOW], marks[other, _ORDER])
            continue
        depth -= 1
        if depth:
            k = emit(out, k, MERGE, path[depth - 1], node)
            marks[path[depth - 1], _LOW] = min(marks[path[depth - 1], _LOW], marks[node, _LOW])
        if marks[node, _LOW] == marks[node, _ORDER]:
            while marks[node, _LOW] != _FINISHED:
                waiting -= 1
                marks[unfinished[waiting], _LOW] = _FINISHED
                if unfinished[waiting] != node:
                    k = emit(out, k, MERGE, unfinished[waiting], node)
    for at in range(seen):
        marks[visited[at], _ORDER] = marks[visited[at], _LOW] = 0
    return k


@helper
def _changed(flows: Flows, node: int, by: int) -> None:
    if flows.marks[node, _SETTLED_OUT]:
        _walk(flows, node, by, np.bool_(True))  # type: ignore - as above


@helper
def _end(flows: Flows, contact: int, out: np.ndarray, k: int) -> int:
    owed = flows.states[contact] == _OWING
    flows.states[contact] = _ENDED
    if not owed:
        return k
    source: Int = np.int64(flows.source[contact])
    target: Int = np.int64(flows.target[contact])
    k = gather(flows, source, target, out, k)
    _changed(flows, target, source)
    return emit(out, k, MERGE, target, source)


@kernel
def _with_room(out: np.ndarray, k: int, more: int) -> np.ndarray:
    longer = np.empty((2 * (k + more), 2), np.int32)
    for at in range(k):
        longer[at, 0] = out[at, 0]
        longer[at, 1] = out[at, 1]
    return longer


@kernel
def schedule_flows(events: Columns, timing: Timing, marks: np.ndarray, most: int) -> tuple[np.ndarray, int]:
    """The operations, after which nothing is owed; and the number of scratch rows, or -1 beyond `most` operations."""
    source, target, start, end = events
    carried, ending, _ = timing
    count = len(start)
    flows = new_flows(events, marks)
    room = 4 * count + 4  # for the operations of one step
    out = np.empty((2 * room, 2), np.int32)
    nobody: Int = np.int64(_NO_NODE)
    k: Int = np.int64(0)
    scratch = ended = 0
    for contact in range(carried):
        if source[contact] != target[contact]:
            _settled(flows, contact)
    first = carried
    while first < count and k <= most:
        if k + room > len(out):
            out = _with_room(out, k, room)
        if ended < len(ending) and end[ending[ended]] <= start[first]:
            k = _end(flows, ending[ended], out, k)
            ended += 1
            continue
        stop = first
        saved = 0
        while stop < count and start[stop] == start[first]:
            if end[stop] <= start[stop]:  # impulses leave with what was there before this instant
                shares = end[stop] == GATHERED and end[stop - 1] == GATHERED
                saved += not shares
                k = gather(flows, np.int64(source[stop]), nobody, out, k)
                k = emit(out, k, MERGE if shares else COPY, -saved, source[stop])
            stop += 1
        scratch = max(scratch, saved)
        for i in range(stop - 1, first - 1, -1):
            if end[i] <= start[i]:
                k = emit(out, k, MERGE, target[i], -saved)
                saved -= not (end[i] == GATHERED and end[i - 1] == GATHERED)
                _changed(flows, np.int64(target[i]), nobody)
            elif source[i] != target[i]:
                owing(flows, i)
                _changed(flows, np.int64(target[i]), np.int64(source[i]))
        first = stop
    if k + room > len(out):
        out = _with_room(out, k, room)
    for contact in ending[ended:]:
        k = gather(flows, np.int64(target[contact]), nobody, out, k)
    forget(flows, 0, count)
    return out[:k], scratch if k <= most else -1
