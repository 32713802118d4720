"""This module schedules directed contacts. An open contact passes on its source's row only when that is needed.

An open contact is *clean* or *dirty*. If it is clean, its target's row contains its source's row, and no contact into
its source is dirty, except any from its target, which would only bring back what is there. To *flush* a dirty contact
is to merge its source's row into its target's. A contact is flushed before it ends, after all that it depends on. So a
node with many contacts takes in each arrival once, and hands out its row once for each contact that ends.
"""

from typing import NamedTuple

import numpy as np

from .._model import GATHERED, Columns
from .._runtime import Int, helper, kernel, subroutine
from .operations import COPY, MERGE, emit
from .workspace import BatchTiming

# The columns of `per_node`. The first three each hold the head of a list of contacts, as the contact + 1 or else 0:
# the dirty contacts into the node, the clean ones out of it, and those into it that are being flushed. The other two
# are the visiting order and the low-link value of Tarjan's search for strongly connected components.
DIRECTED_COLUMNS = 5
_DIRTY_IN, _CLEAN_OUT, _FLUSHING_IN, _ORDER, _LOW = range(DIRECTED_COLUMNS)
_CLEAN, _DIRTY, _ENDED = range(3)  # an ended contact leaves its list when that is next walked
_NO_NODE = -1
_FINISHED = -1  # the `_LOW` of a node whose component is complete


class DirectedContacts(NamedTuple):
    """The contacts of a batch, as linked lists at their nodes.

    Attributes:
        source, target: int32 (contacts,), the nodes of each contact.
        per_node: int32 (nodes, DIRECTED_COLUMNS), with the columns that are listed above.
        next_in_list: int32 (contacts,), the next contact + 1 in the one list that a contact is in; 0 ends the list.
        states: int8 (contacts,), each `_CLEAN`, `_DIRTY` or `_ENDED`.
        stacks: int32 (3, contacts + 1), room for the searches.
    """

    source: np.ndarray
    target: np.ndarray
    per_node: np.ndarray
    next_in_list: np.ndarray
    states: np.ndarray
    stacks: np.ndarray


@kernel
def new_contacts(events: Columns, per_node: np.ndarray) -> DirectedContacts:
    """Return the events as contacts that are in no list yet. `per_node` must be zeroed, and is not copied."""
    count = len(events.start)
    stacks = np.empty((3, count + 1), np.int32)
    return DirectedContacts(
        events.source, events.target, per_node, np.empty(count, np.int32), np.zeros(count, np.int8), stacks
    )


@helper
def clear_lists(contacts: DirectedContacts, first: int, stop: int) -> None:
    """Empty the lists that the contacts from `first` to `stop` can be in, so that `per_node` is zeroed again."""
    for contact in range(first, stop):
        contacts.per_node[contacts.source[contact], _CLEAN_OUT] = 0
        contacts.per_node[contacts.target[contact], _DIRTY_IN] = 0


@helper
def _add_to_list(contacts: DirectedContacts, contact: int, node: int, column: int) -> None:
    contacts.next_in_list[contact] = contacts.per_node[node, column]
    contacts.per_node[node, column] = contact + 1


@helper
def _mark_clean(contacts: DirectedContacts, contact: int) -> None:
    contacts.states[contact] = _CLEAN
    _add_to_list(contacts, contact, contacts.source[contact], _CLEAN_OUT)


@helper
def mark_dirty(contacts: DirectedContacts, contact: int) -> None:
    contacts.states[contact] = _DIRTY
    _add_to_list(contacts, contact, contacts.target[contact], _DIRTY_IN)


@subroutine
def _walk(contacts: DirectedContacts, node: Int, skipped: Int, downstream: bool) -> None:
    """Follow contacts from `node` as far as they lead, and move each to another list.

    Downstream, this follows the clean contacts and marks them dirty. Upstream, it follows the dirty ones and lists them
    for flushing. No step goes straight back to where the last came from, and the first does not go to `skipped`.
    """
    column = _CLEAN_OUT if downstream else _DIRTY_IN
    near = contacts.source if downstream else contacts.target
    far = contacts.target if downstream else contacts.source
    stack = contacts.stacks[0]
    depth = 0
    while True:
        listed = contacts.per_node[node, column]
        contacts.per_node[node, column] = 0
        while listed:
            contact = listed - 1
            listed = contacts.next_in_list[contact]
            if contacts.states[contact] == _ENDED:
                continue
            if far[contact] == skipped:
                _add_to_list(contacts, contact, node, column)
                continue
            if downstream:
                mark_dirty(contacts, contact)
            else:
                _add_to_list(contacts, contact, node, _FLUSHING_IN)
            stack[depth] = contact
            depth += 1
        if not depth:
            return
        depth -= 1
        node = far[stack[depth]]
        skipped = near[stack[depth]]


@subroutine
def flush_into(contacts: DirectedContacts, root: int, skipped: int, out: np.ndarray, written: int) -> int:
    """Flush all dirty contacts that lead to `root`, however indirectly, except those straight from `skipped`.

    Tarjan's search puts them in order, and finds the cycles, whose rows become equal.
    """
    per_node = contacts.per_node
    if not per_node[root, _DIRTY_IN]:
        return written
    _walk(contacts, root, skipped, np.bool_(False))  # type: ignore - not a literal, which would be compiled apart
    path = contacts.stacks[0]
    unfinished = contacts.stacks[1]
    visited = contacts.stacks[2]
    path[0] = unfinished[0] = visited[0] = root
    per_node[root, _ORDER] = per_node[root, _LOW] = depth = waiting = seen = 1
    while depth:
        node = path[depth - 1]
        if per_node[node, _FLUSHING_IN]:
            contact = per_node[node, _FLUSHING_IN] - 1
            per_node[node, _FLUSHING_IN] = contacts.next_in_list[contact]
            _mark_clean(contacts, contact)
            other = contacts.source[contact]
            if not per_node[other, _ORDER]:
                path[depth] = unfinished[waiting] = visited[seen] = other
                depth += 1
                waiting += 1
                seen += 1
                per_node[other, _ORDER] = per_node[other, _LOW] = seen
            elif per_node[other, _LOW] == _FINISHED:
                written = emit(out, written, MERGE, node, other)
            else:
                per_node[node, _LOW] = min(per_node[node, _LOW], per_node[other, _ORDER])
            continue
        depth -= 1
        if depth:
            written = emit(out, written, MERGE, path[depth - 1], node)
            per_node[path[depth - 1], _LOW] = min(per_node[path[depth - 1], _LOW], per_node[node, _LOW])
        if per_node[node, _LOW] == per_node[node, _ORDER]:
            while per_node[node, _LOW] != _FINISHED:
                waiting -= 1
                per_node[unfinished[waiting], _LOW] = _FINISHED
                if unfinished[waiting] != node:
                    written = emit(out, written, MERGE, unfinished[waiting], node)
    for at in range(seen):
        per_node[visited[at], _ORDER] = per_node[visited[at], _LOW] = 0
    return written


@helper
def _row_changed(contacts: DirectedContacts, node: int, by: int) -> None:
    """Mark the contacts downstream of `node` as dirty, as its row gets something from `by`, which needs none back."""
    if contacts.per_node[node, _CLEAN_OUT]:
        _walk(contacts, node, by, np.bool_(True))  # type: ignore - as above


@helper
def _end_contact(contacts: DirectedContacts, contact: int, out: np.ndarray, written: int) -> int:
    """End a contact, and flush it first if it is dirty."""
    was_dirty = contacts.states[contact] == _DIRTY
    contacts.states[contact] = _ENDED
    if not was_dirty:
        return written
    source: Int = np.int64(contacts.source[contact])
    target: Int = np.int64(contacts.target[contact])
    written = flush_into(contacts, source, target, out, written)
    _row_changed(contacts, target, source)
    return emit(out, written, MERGE, target, source)


@kernel
def _with_room(out: np.ndarray, written: int, more: int) -> np.ndarray:
    """Return a copy of the first `written` operations of `out`, with room for at least `more` further ones."""
    longer = np.empty((2 * (written + more), 2), np.int32)
    for at in range(written):
        longer[at, 0] = out[at, 0]
        longer[at, 1] = out[at, 1]
    return longer


@kernel
def schedule_directed(events: Columns, timing: BatchTiming, per_node: np.ndarray, most: int) -> tuple[np.ndarray, int]:
    """Return the operations for a batch of directed contacts and impulses, and the number of scratch rows.

    That number is -1 if there would be more than `most` operations. `per_node` is a zeroed int32 (nodes,
    DIRECTED_COLUMNS) array, and is left zeroed.

    Each step of the loop ends one contact, or starts the events of one instant. Between steps, every open contact
    between two nodes is in one list, as clean or as dirty. At the end all are flushed, so every node's row is up to
    date, and the next batch can take the contacts that it carries over as clean.
    """
    source, target, start, end = events
    carried, by_end, _ = timing
    count = len(start)
    contacts = new_contacts(events, per_node)
    room = 4 * count + 4  # enough for the operations of one step
    out = np.empty((2 * room, 2), np.int32)
    nobody: Int = np.int64(_NO_NODE)
    written: Int = np.int64(0)
    scratch = ended = 0
    for contact in range(carried):
        if source[contact] != target[contact]:
            _mark_clean(contacts, contact)
    first = carried
    while first < count and written <= most:
        if written + room > len(out):
            out = _with_room(out, written, room)
        if ended < len(by_end) and end[by_end[ended]] <= start[first]:
            written = _end_contact(contacts, by_end[ended], out, written)
            ended += 1
            continue
        stop = first
        saved = 0
        while stop < count and start[stop] == start[first]:
            if end[stop] <= start[stop]:  # impulses leave with what was there before this instant
                shares = end[stop] == GATHERED and end[stop - 1] == GATHERED
                saved += not shares
                written = flush_into(contacts, np.int64(source[stop]), nobody, out, written)
                written = emit(out, written, MERGE if shares else COPY, -saved, source[stop])
            stop += 1
        scratch = max(scratch, saved)
        for i in range(stop - 1, first - 1, -1):
            if end[i] <= start[i]:
                written = emit(out, written, MERGE, target[i], -saved)
                saved -= not (end[i] == GATHERED and end[i - 1] == GATHERED)
                _row_changed(contacts, np.int64(target[i]), nobody)
            elif source[i] != target[i]:
                mark_dirty(contacts, i)
                _row_changed(contacts, np.int64(target[i]), np.int64(source[i]))
        first = stop
    if written + room > len(out):
        out = _with_room(out, written, room)
    for contact in by_end[ended:]:
        written = flush_into(contacts, np.int64(target[contact]), nobody, out, written)
    clear_lists(contacts, 0, count)
    return out[:written], scratch if written <= most else -1
