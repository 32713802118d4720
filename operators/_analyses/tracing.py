"""This module runs a trace, and reports whom the spread reached, when, and through whom."""

from __future__ import annotations

import os
import warnings
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Unpack

from .._base import (
    NodeIds,
    Time,
    TimereachWarning,
    UnknownNodeError,
    UsageError,
    check_range,
    joined,
    setting,
    text_of,
    with_options,
)
from .._figures import save_if_asked
from .._history import Index, index_of
from .._links import Data, rule_for, select_events, with_moves
from .._model import Events, Nodes, Recoder, Rule, RuleKeywords, Table, as_events, as_html, id_texts, on_clock
from .._time import NEVER, Span
from .canonical import in_canonical_order
from .cases import Case, as_cases, clock_for, ids_of, known_cases, seeds_of
from .ids import TakesIds
from .trace_result import TraceResult, TraceScope
from .tracer import Tracer


class TraceQuery(NamedTuple):
    """The query of a trace, apart from the rule. The fields are the arguments of `trace`, as the user gave them."""

    seeds: Any = ()
    start: Any = None
    stop: Any = None
    backward: bool = False
    max_hops: int | None = None
    cases: Any = None


class Trace(TakesIds):
    """The nodes that a spread reached. `len` counts them, seeds included, and `in` asks for one.

    >>> found = trace([("ann", "bob", 2), ("bob", "eve", 1)], "ann")
    >>> len(found), "eve" in found, found.table()["arrival"]
    (2, False, [None, 2])
    """

    def __init__(self, result: TraceResult) -> None:
        self._result = result
        self._has_warned = False

    def __len__(self) -> int:
        return len(self._result)

    def __contains__(self, node: Any) -> bool:
        """Tell whether a node was reached. The first "no" that is in doubt also gives a warning."""
        try:
            code = self._result.code(self._id(node))
        except UnknownNodeError as error:
            self._warn_once(lambda error=error: [text_of(error)])
            return False
        if not (is_reached := self._result.has_reached(code)):
            self._warn_once(lambda: self._about_unreached(node, code))
        return is_reached

    def __repr__(self) -> str:
        return "\n".join([repr(self.table()), *(f"Caveat: {caveat}" for caveat in self.caveats)])

    def _repr_html_(self) -> str:
        return as_html(self.table(), " ".join(f"Caveat: {caveat}" for caveat in self.caveats))

    @property
    def caveats(self) -> list[str]:
        """Sentences that say what could have changed the answer: events left out, a limit on hops, or ties."""
        return list(map(str, self._result.caveats.of_trace()))

    def _about_unreached(self, node: Any, code: int) -> list[str]:
        caveats = self._result.caveats.of_node(code)
        return [f"The trace did not reach {str(node)!r}.", *caveats] if caveats else []

    def _warn_once(self, sentences: Callable[[], list[str]]) -> None:
        if not self._has_warned and (said := sentences()):
            self._has_warned = True
            warnings.warn(joined(" ", said), TimereachWarning, stacklevel=3)

    def table(self) -> Table:
        """Return each node with its earliest `arrival`, the node that it came from (`via`), and that event's times.

        Backwards, `deadline` is the time before which the node had to hold it, and `via` is the next node.
        `fewest_hops` is the least number of events on any path. Through stays, `place` says where the two met.
        """
        return self._result.table()

    def to_pandas(self) -> Any:
        """Return the table as a data frame."""
        return self.table().to_pandas()

    def plot(self, path: str | os.PathLike[str] | None = None) -> Any:
        """Return a matplotlib figure of the tree of the spread, along a time axis. A `path` also saves it."""
        return save_if_asked(self._result.figure(), path)

    def common(self) -> Table:
        """Return each `node` with how many `seeds` reach it; backwards, how many it reaches. O(seeds x events)."""
        return self._result.common()

    def path(self, node: Any) -> Table:
        """Return the rows from a seed to this node, in the order of the spread. O(nodes).

        Raises an `InputError` if no path leads there, and an `UnknownNodeError` if the log lacks the node.
        """
        return self._result.path(self._id(node))


@with_options(Rule, after="backward", directed=None)
def trace(
    events: Data,
    seeds: NodeIds = (),
    *,
    backward: bool = False,
    start: Time | None = None,
    stop: Time | None = None,
    max_hops: int | None = None,
    cases: Any = None,
    **rule: Unpack[RuleKeywords],
) -> Trace:
    """Follow a spread from one node or several. O(m log m), and O(m) for each hop at worst.

    Args:
        events, start, stop, max_hops: as for `reach`.
        seeds: the id of the node at which the spread begins, or several ids.
        backward: find who could have reached the seeds instead.
        cases: further seeds, each with the time from which it spreads, or backwards with its deadline: a mapping,
            pairs, or a table with the columns `node` and `time`. A case that is not in the log gives only a warning.
        **rule: the options of the spreading rule.

    >>> trace([("ann", "bob", 1), ("bob", "eve", 2)], "ann").path("eve")["node"]
    ['ann', 'bob', 'eve']
    """
    return Trace(run_trace(events, rule_for(events, **rule), TraceQuery(seeds, start, stop, backward, max_hops, cases)))


def run_trace(data: Data, rule: Rule, query: TraceQuery) -> TraceResult:
    """Check a query, select its events, and return its trace."""
    check_hops(query.max_hops)
    named = id_texts(query.seeds).tolist()
    if not named and query.cases is None:
        raise UsageError("A trace needs somewhere to begin. Name a node, or give " + setting("cases") + ".")
    data = with_moves(data, rule)
    index = index_of(data)
    events, span = select_events(data, rule, query.start, query.stop)
    require_known = events.nodes.codes if index is None else index.ids
    require_known(named)
    cases = [] if query.cases is None else as_cases(query.cases)
    if query.cases is not None:
        known = events.nodes.find(ids_of(cases)) >= 0 if index is None else index.knows(ids_of(cases))
        cases = known_cases(cases, known, bool(named), (events.nodes if index is None else index).nearest)
    timed = ids_of([case for case in cases if case.time is not None])
    cases += map(Case, named)
    scope = _scope(events, span, index, require_known)
    if index is not None or len(events) < len(events.nodes):
        # Keep only the nodes that matter. A seed is one of them, also if it has no event in the interval.
        events = Recoder(Nodes.of(ids_of(cases)))(events)
    events = in_canonical_order(events)
    clock = clock_for(cases, events.clock)
    span = span.rescaled(events.clock, clock)
    seeds = seeds_of(cases, events.nodes.find(ids_of(cases)), clock, span, query.backward)
    tracer = Tracer(on_clock(events, clock), rule, span, seeds, query.backward, query.max_hops)
    return TraceResult(tracer, events.nodes.find(timed), scope)


def require_in_log(data: Data, rule: Rule, nodes: Any) -> None:
    """Raise an `UnknownNodeError` unless each of the nodes has some event in the log, at any time."""
    log = with_moves(data, rule)
    if (index := index_of(log)) is None:
        as_events(log).nodes.codes(id_texts(nodes).tolist())
    else:
        index.ids(nodes)


def add_caveats(result: object, caveats: Sequence[str]) -> None:
    """Tell a result, if it is a `Trace`, of events that its log lacks."""
    if isinstance(result, Trace):
        result._result.scope.caveats[:0] = caveats  # noqa: SLF001 - the package's way in, which users do not get


def _scope(events: Events, span: Span, index: Index | None, require_known: Callable[[list[Any]], object]) -> TraceScope:
    """Describe the selected events of a span, which came from `index` if there is one."""
    clock = events.clock
    start, stop = (None if abs(ticks) >= NEVER else clock.format_time(ticks) for ticks in (span.first, span.stop))
    caveats = [] if index is None else index.caveats(span.rescaled(clock, index.clock))
    if not len(events) and span != Span():
        caveats.append("No event lies in this interval. Check its times, and their unit.")
    return TraceScope(len(events), start, stop, caveats, require_known)


def check_hops(max_hops: Any) -> None:
    if max_hops is not None:
        check_range("max_hops", max_hops, 0, 2**31 - 2)
