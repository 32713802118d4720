"""A trace says what it may have missed, and chooses among equal paths by the events' contents alone."""

import random
import re
import warnings

import naive
import pytest
from hypothesis import given
from hypothesis import strategies as st
from logs import any_rules, small_logs, split, tied_rules
from timereach.operators import InputError, ReachTracker, TimereachWarning, UnknownNodeError, trace

numbers = st.integers(0, 10**6)
LOG = [("laptop", "server", 1), ("server", "db", 2), ("db", "vault", 2), ("x", "y", 3)]


def with_ties_shuffled(log, seed):
    return sorted(random.Random(seed).sample(log, len(log)), key=lambda event: event[2])


def nodes_added(found, words):
    """Return the number of nodes in the caveat that has these words, or 0 if there is none."""
    return sum(int(re.search(r"(\d+) nodes?\.$", caveat)[1]) for caveat in found.caveats if words in caveat)


@given(small_logs(), any_rules(), st.booleans(), st.sampled_from([None, 2]), numbers)
def test_the_order_of_the_input_changes_no_row(log, rule, backward, max_hops, seed):
    def rows(events):
        return list(trace(events, log[0][0], backward=backward, max_hops=max_hops, **rule).table())

    assert rows(random.Random(seed).sample(log, len(log))) == rows(log)


@given(small_logs(), any_rules(), numbers)
def test_an_alert_has_the_path_that_a_trace_has(log, rule, seed):
    nodes = sorted({node for event in log for node in event[:2]})
    tracker = ReachTracker(**rule)
    tracker.watch("w", log[0][0], targets=nodes)
    tracker.update(with_ties_shuffled(log, seed))
    found = trace(log, log[0][0], **rule)
    assert {alert["node"]: alert["path"] for alert in tracker.alerts()} == {
        node: found.path(node)["node"] for node in found.table()["node"]
    }


@given(small_logs(), tied_rules, numbers)
def test_a_watch_lists_exactly_the_ids_without_events(log, rule, seed):
    ids = [f"n{k}" for k in range(16)]
    tracker = ReachTracker(**rule)
    seen = set()
    for number, batch in enumerate(split(log, seed)):
        tracker.update(batch)
        seen.update(node for event in batch for node in event[:2])
        with warnings.catch_warnings(action="ignore", category=TimereachWarning):
            tracker.watch(f"w{number}", ids[:2], targets=ids[2:])
        assert all(watch["unseen"] == [node for node in ids if node not in seen] for watch in tracker.watches())


@given(small_logs(), any_rules())
def test_the_caveat_about_ties_counts_what_chaining_adds(log, rule):
    def reached(ties):
        settings = rule | {"ties": ties}
        if max_wait := settings.pop("max_wait", None):
            return set(naive.waiting_arrivals(log, [log[0][0]], max_wait, **settings))
        return set(naive.arrivals(log, [log[0][0]], **settings))

    assert nodes_added(trace(log, log[0][0], **rule), "chain") == len(reached("chain") - reached(rule["ties"]))


@given(small_logs(), any_rules(), st.booleans(), st.integers(0, 3))
def test_the_caveat_about_hops_counts_what_longer_paths_add(log, rule, backward, max_hops):
    limited = trace(log, log[0][0], backward=backward, max_hops=max_hops, **rule)
    assert nodes_added(limited, "hop") == len(trace(log, log[0][0], backward=backward, **rule)) - len(limited)


def test_a_doubtful_no_warns_once_and_a_plain_one_never():
    with warnings.catch_warnings(record=True, action="always") as heard:
        found = trace(LOG, "laptop", directed=True)
        assert "x" not in found and not heard
        assert "vault" not in found and "vault" not in found
        assert "valut" not in trace(LOG, "laptop")
    about_ties, about_id = (str(warning.message) for warning in heard)
    assert "ties='chain'" in about_ties and "Did you mean 'vault'?" in about_id
    with pytest.raises(InputError, match="No time-respecting path.*if simultaneous events chain"):
        found.path("vault")
    with pytest.raises(UnknownNodeError):
        found.path("valut")
    assert repr(found).endswith(f"Caveat: {found.caveats[0]}")


def test_a_tracker_suggests_ids_and_acknowledges():
    tracker = ReachTracker()
    tracker.update(LOG)
    with pytest.warns(TimereachWarning, match="names 'valut', which has had no event. Did you mean 'vault'?"):
        tracker.watch("w", "laptop", targets=["server", "db", "valut"])
    tracker.acknowledge(tracker.alerts()[1]["id"])
    assert [alert["acknowledged"] for alert in tracker.alerts()] == [False, True]
