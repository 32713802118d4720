"""This module runs the events for 512 outbreaks at once, one in each column.

Each node has two lines: the columns in which it has been infected, and those in which it is infectious now.

What is to happen between events waits in a min-heap, as a *transition*. A transition's key is twice its time, plus 1 if
it comes after the events of that instant. An *entry* holds a line for later: the columns to which a transition or a
recovery applies.

Recoveries need the heap only if each column draws its own infectious times. Otherwise a node's recoveries come in the
order of its infections. They then wait in a queue of that node's, and are applied only when the node is looked at.
"""

from typing import NamedTuple

import numpy as np

from .._links import OPEN, TRIP
from .._runtime import LINE_BYTES, Int, any_bit, helper, load, splat, store, subroutine, trailing_zeros
from .random_numbers import exponential, kept_bits

FOR_EVER = 2**60
_BEFORE_ALL_KEYS = -4 * FOR_EVER
SOURCE, TARGET, START, END, KIND = range(5)  # the columns of `events`

# The columns of `Workspace.nodes`.
_NEXT_RECOVERY = 0  # the deadline of the first entry in the node's queue of recoveries
_FIRST_ENTRY = 1  # the head of that queue, or 0 if it is empty
_LAST_ENTRY = 2  # the tail of that queue
_OPEN_LINK = 3  # the first in the node's list of open links, plus 1; or 0 if there is none
_IS_TOUCHED = 4  # whether the node is marked as infected in any column
PERIOD = 5  # how long the node is infectious in this world
NODE_COLUMNS = 6

# The positions in `Workspace.counters`.
TOUCHED = 0  # how many nodes `Workspace.touched` lists
IS_FULL = 1  # set once the entries or the heap have run out, which makes the results void
_HEAP_SIZE = 2
_FREE = 3  # the first in the list of freed entries, or 0
_USED = 4  # the highest entry that has been handed out

_DEADLINE, _NEXT = range(2)  # the columns of `Workspace.entries`: the last infectious time, and the next in a list
# The kinds of transition: a node becomes infectious, a trip ends, or a node recovers.
_ACTIVATE, _ARRIVE, _RECOVER = range(3)


class DiseaseParameters(NamedTuple):
    """The disease and the spreading rule, in the form that kernels take. Times are in subticks (see `scenario.py`)."""

    chance: float
    latent: int
    infectious: int  # how long a node is infectious, or the mean of that; FOR_EVER if nobody recovers
    exponential: bool  # whether that time is drawn for each node
    directed: bool
    strict: int  # 1 if simultaneous events do not chain, or else 0
    has_open_links: bool
    until: int  # only infections before this time count


class Workspace(NamedTuple):
    """The memory in which one thread simulates 512 columns.

    Link `2 * i + side` is event `i`, passing from its source if `side` is 0, and from its target if it is 1.
    """

    infected: int  # the address of a line for each node: the columns in which it has been infected
    infectious: int  # the address of a line for each node: the columns in which it is infectious now
    entry_lines: int  # the address of a line for each entry
    scratch: np.ndarray  # uint64 (8,): one line, for work on its single words
    nodes: np.ndarray  # int64 (nodes, NODE_COLUMNS)
    touched: np.ndarray  # int32 (nodes,): begins with the nodes that are marked as infected in any column
    entries: np.ndarray  # int64 (entries, 2); entry 0 stands for none
    heap: np.ndarray  # int64 (entries, 3): a key, `node << 2 | kind`, and its entry (or a recovery's column)
    next_link: np.ndarray  # int64 (2 * events,): the next in each open link's list, plus 1; empty without open links
    counters: np.ndarray  # int64 (5,)
    random: np.ndarray  # uint64 (1,): the state of the random numbers
    curve: np.ndarray  # int32 (bins, 512): new infections in each bin of time. It has rows only if columns are worlds
    bin_length: int  # bin `b` of the curve ends at the time `b * bin_length`
    last_use: np.ndarray  # int64 (nodes,): the last time at which each node can pass anything on
    parameters: DiseaseParameters


@helper
def _line_address(base: int, number: Int) -> Int:
    return base + np.int64(number) * LINE_BYTES


@helper
def _new_entry(workspace: Workspace, line) -> Int:  # noqa: ANN001 - lines have no Python type
    """Return a new entry that holds `line`. If none is left, set `IS_FULL` and return 0."""
    entry = workspace.counters[_FREE]
    if entry:
        workspace.counters[_FREE] = workspace.entries[entry, _NEXT]
    elif workspace.counters[_USED] + 1 < len(workspace.entries):
        entry = workspace.counters[_USED] = workspace.counters[_USED] + 1
    else:
        workspace.counters[IS_FULL] = 1
    store(_line_address(workspace.entry_lines, entry), line)
    return entry


@helper
def _free_entry(workspace: Workspace, entry: Int) -> None:
    workspace.entries[entry, _NEXT] = workspace.counters[_FREE]
    workspace.counters[_FREE] = entry


@subroutine
def _push(heap: np.ndarray, counters: np.ndarray, key: Int, node_and_kind: Int, argument: Int) -> None:
    """Add a transition to the heap, unless the workspace is full. See `Workspace.heap` for the arguments."""
    at = counters[_HEAP_SIZE]
    if at == len(heap) or counters[IS_FULL]:
        counters[IS_FULL] = 1
        return
    counters[_HEAP_SIZE] += 1
    while at and heap[(at - 1) >> 1, 0] > key:
        for k in range(3):
            heap[at, k] = heap[(at - 1) >> 1, k]
        at = (at - 1) >> 1
    heap[at, 0] = key
    heap[at, 1] = node_and_kind
    heap[at, 2] = argument


@subroutine
def _pop(heap: np.ndarray, counters: np.ndarray) -> None:
    """Remove the transition with the lowest key from the heap."""
    last = counters[_HEAP_SIZE] = counters[_HEAP_SIZE] - 1
    at = 0
    while 2 * at + 1 < last:
        child = 2 * at + 1 + (2 * at + 2 < last and heap[2 * at + 2, 0] < heap[2 * at + 1, 0])
        if heap[child, 0] >= heap[last, 0]:
            break
        for k in range(3):
            heap[at, k] = heap[child, k]
        at = child
    for k in range(3):
        heap[at, k] = heap[last, k]


@helper
def _scratch_address(workspace: Workspace) -> Int:
    return np.int64(workspace.scratch.ctypes.data)


@helper
def line_of_column(workspace: Workspace, column: Int):  # noqa: ANN202
    """Return a line in which only this column is set. This overwrites the scratch line."""
    store(_scratch_address(workspace), splat(0))
    workspace.scratch[column >> 6] = np.uint64(1) << np.uint64(column & 63)
    return load(_scratch_address(workspace))


@helper
def mark_infected(workspace: Workspace, node: Int, line) -> None:  # noqa: ANN001
    """Mark a node as infected in the columns of `line`, so that it can catch nothing more in them.

    This does not make it infectious, so it also serves to protect a node.
    """
    at = _line_address(workspace.infected, node)
    store(at, load(at) | line)
    if not workspace.nodes[node, _IS_TOUCHED]:
        workspace.nodes[node, _IS_TOUCHED] = 1
        workspace.touched[workspace.counters[TOUCHED]] = node
        workspace.counters[TOUCHED] += 1


@subroutine
def _count_in_curve(words: np.ndarray, counts: np.ndarray) -> None:
    """Add 1 to `counts[column]` for each column that is set in the eight `words` of a line."""
    for word in range(len(words)):
        bits = words[word]
        while bits:
            counts[64 * word + trailing_zeros(bits)] += 1
            bits &= bits - np.uint64(1)


@subroutine
def _draw_recoveries(workspace: Workspace, node: Int, time: Int) -> None:
    """For each column of the scratch line, draw when a node that is infectious from `time` recovers.

    A recovery becomes a transition only if the node could still pass something on after it.
    """
    for word in range(len(workspace.scratch)):
        bits = workspace.scratch[word]
        while bits:
            deadline = time + exponential(workspace.random, workspace.parameters.infectious, FOR_EVER)
            if deadline < workspace.last_use[node]:
                column = 64 * word + trailing_zeros(bits)
                _push(workspace.heap, workspace.counters, 2 * deadline + 1, node << 2 | _RECOVER, column)
            bits &= bits - np.uint64(1)


@helper
def _activate(workspace: Workspace, node: Int, line, time: Int) -> None:  # noqa: ANN001
    """Make a node infectious from `time` in the columns of `line`, and arrange for its recovery."""
    at = _line_address(workspace.infectious, node)
    store(at, load(at) | line)
    if len(workspace.curve) and workspace.parameters.exponential:
        store(_scratch_address(workspace), line)
        _draw_recoveries(workspace, node, time)
        return
    deadline = time + workspace.nodes[node, PERIOD]
    entry = _new_entry(workspace, line) if deadline < workspace.last_use[node] else 0
    if not entry:
        return
    workspace.entries[entry, _DEADLINE] = deadline
    workspace.entries[entry, _NEXT] = 0
    if workspace.nodes[node, _FIRST_ENTRY]:
        workspace.entries[workspace.nodes[node, _LAST_ENTRY], _NEXT] = entry
    else:
        workspace.nodes[node, _FIRST_ENTRY] = entry
        workspace.nodes[node, _NEXT_RECOVERY] = deadline
    workspace.nodes[node, _LAST_ENTRY] = entry


@helper
def _record_infection(workspace: Workspace, node: Int, line, time: Int) -> None:  # noqa: ANN001
    """Mark a node as infected in the columns of `line`, and count that in the curve if there is one."""
    mark_infected(workspace, node, line)
    if len(workspace.curve):
        store(_scratch_address(workspace), line)
        time_bin = min(max(-(-time // workspace.bin_length), 0), len(workspace.curve) - 1)
        _count_in_curve(workspace.scratch, workspace.curve[time_bin])


@helper
def plant_seed(workspace: Workspace, node: Int, line, onset: Int, at_once: bool) -> None:  # noqa: ANN001
    """Make a node a seed in the columns of `line`, infectious from `onset`.

    `at_once` activates it without a transition. That is right only if no event that will be run can pass the infection
    on before the onset.
    """
    _record_infection(workspace, node, line, onset)
    if at_once:
        _activate(workspace, node, line, onset)
    else:
        entry = _new_entry(workspace, line)
        _push(workspace.heap, workspace.counters, 2 * onset, np.int64(node) << 2 | _ACTIVATE, entry)


@helper
def _infect(workspace: Workspace, node: Int, line, time: Int, next_key: Int) -> None:  # noqa: ANN001
    """Infect a node at `time` in the columns of `line`. It becomes infectious after the latent period.

    The caller promises that no event comes before the key `next_key`. If no transition does either, an activation that
    is due by then is done at once, without the heap. `_BEFORE_ALL_KEYS` promises nothing.
    """
    _record_infection(workspace, node, line, time)
    parameters = workspace.parameters
    infectious_from = time + parameters.latent
    if infectious_from > workspace.last_use[node] or (parameters.strict and not parameters.infectious):
        return
    key = 2 * infectious_from + parameters.strict
    if key <= next_key and not (workspace.counters[_HEAP_SIZE] and workspace.heap[0, 0] <= key):
        _activate(workspace, node, line, infectious_from)
    else:
        _push(workspace.heap, workspace.counters, key, np.int64(node) << 2 | _ACTIVATE, _new_entry(workspace, line))


@helper
def _infectious_line(workspace: Workspace, node: Int, now: Int):  # noqa: ANN202
    """Apply a node's queued recoveries from before `now`, and return the columns in which it is still infectious."""
    at = _line_address(workspace.infectious, node)
    while workspace.nodes[node, _NEXT_RECOVERY] < now and workspace.nodes[node, _FIRST_ENTRY]:
        entry = workspace.nodes[node, _FIRST_ENTRY]
        store(at, load(at) & ~load(_line_address(workspace.entry_lines, entry)))
        next_entry = workspace.nodes[node, _FIRST_ENTRY] = workspace.entries[entry, _NEXT]
        workspace.nodes[node, _NEXT_RECOVERY] = workspace.entries[next_entry, _DEADLINE] if next_entry else FOR_EVER
        _free_entry(workspace, entry)
    return load(at)


@subroutine
def _keep_by_chance(words: np.ndarray, random: np.ndarray, chance: float) -> None:
    """Keep each set bit of `words` with this chance, in place."""
    for word in range(len(words)):
        words[word] = kept_bits(random, words[word], chance)


@helper
def _caught(workspace: Workspace, line, node: Int):  # noqa: ANN001, ANN202
    """Return the columns in which a node catches the infection from a contact that is infectious in `line`.

    If each column is a world, the chance is drawn here for each column. In a shared world it was drawn beforehand, and
    only the events that pass the infection on are run.
    """
    line = line & ~load(_line_address(workspace.infected, node))
    if len(workspace.curve) and workspace.parameters.chance < 1 and any_bit(line):
        store(_scratch_address(workspace), line)
        _keep_by_chance(workspace.scratch, workspace.random, workspace.parameters.chance)
        return load(_scratch_address(workspace))
    return line


@subroutine
def _run_transitions(workspace: Workspace, events: np.ndarray, through: Int) -> None:
    """Do the transitions whose keys are at most `through`, in order, with any that they add."""
    while workspace.counters[_HEAP_SIZE] and workspace.heap[0, 0] <= through:
        time = workspace.heap[0, 0] >> 1
        node = workspace.heap[0, 1] >> 2
        kind = workspace.heap[0, 1] & 3
        entry = workspace.heap[0, 2]
        _pop(workspace.heap, workspace.counters)
        if kind == _RECOVER:
            at = _line_address(workspace.infectious, node)
            store(at, load(at) & ~line_of_column(workspace, entry))  # for a recovery, `entry` is a column
            continue
        line = load(_line_address(workspace.entry_lines, entry))
        _free_entry(workspace, entry)
        if kind == _ARRIVE:
            line = line & ~load(_line_address(workspace.infected, node))
            if any_bit(line):
                _infect(workspace, node, line, time, _BEFORE_ALL_KEYS)
            continue
        _activate(workspace, node, line, time)
        # Pass on through the node's open links, and rebuild their list without those that have ended.
        next_listed = workspace.nodes[node, _OPEN_LINK]
        workspace.nodes[node, _OPEN_LINK] = 0
        while next_listed:
            link = next_listed - 1
            next_listed = workspace.next_link[link]
            if events[link >> 1, END] > time:
                workspace.next_link[link] = workspace.nodes[node, _OPEN_LINK]
                workspace.nodes[node, _OPEN_LINK] = link + 1
                other = events[link >> 1, 1 - (link & 1)]
                caught = _caught(workspace, line, other)
                if any_bit(caught):
                    _infect(workspace, other, caught, time, _BEFORE_ALL_KEYS)


@subroutine
def spread_through(workspace: Workspace, events: np.ndarray) -> None:
    """Spread the infection from the planted seeds through `events`, which are as in `OutbreakModel.events`.

    Before each event, all transitions that are due by its start have been done. Afterwards the workspace is reset,
    except for `infected`, `touched` and the curve, which the caller reads.
    """
    parameters = workspace.parameters
    for i in range(len(events)):
        now = events[i, START]
        if workspace.counters[_HEAP_SIZE] and workspace.heap[0, 0] <= 2 * now:
            _run_transitions(workspace, events, 2 * now)
        for side in range(1 if parameters.directed else 2):
            tail = np.uint64(events[i, side])
            head = np.uint64(events[i, 1 - side])
            if parameters.has_open_links and events[i, KIND] == OPEN:
                workspace.next_link[2 * i + side] = workspace.nodes[tail, _OPEN_LINK]
                workspace.nodes[tail, _OPEN_LINK] = 2 * i + side + 1
            if not workspace.nodes[tail, _IS_TOUCHED]:
                continue
            caught = _caught(workspace, _infectious_line(workspace, tail, now), head)
            if not any_bit(caught):
                continue
            if events[i, KIND] == TRIP:
                entry = _new_entry(workspace, caught)
                _push(workspace.heap, workspace.counters, 2 * events[i, END], np.int64(head) << 2 | _ARRIVE, entry)
            else:
                is_followed = i + 1 < len(events) and not parameters.has_open_links
                next_key = 2 * events[i + 1, START] if is_followed else _BEFORE_ALL_KEYS
                _infect(workspace, np.int64(head), caught, now, next_key)
    _run_transitions(workspace, events, 2 * parameters.until - 1)

    # Reset the workspace for the next 512 columns.
    for i in range(len(events) * parameters.has_open_links):
        workspace.nodes[events[i, SOURCE], _OPEN_LINK] = workspace.nodes[events[i, TARGET], _OPEN_LINK] = 0
    for node in workspace.touched[: workspace.counters[TOUCHED]]:
        store(_line_address(workspace.infectious, node), splat(0))
        workspace.nodes[node, _FIRST_ENTRY] = workspace.nodes[node, _IS_TOUCHED] = 0
    workspace.counters[_HEAP_SIZE] = workspace.counters[_FREE] = workspace.counters[_USED] = 0
