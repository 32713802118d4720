"""These tests cover the schedules of contacts: their results, and how many operations they take."""

import random

import naive
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from logs import random_log, reach_of, split
from timereach.operators import MemoryLimitError, ReachTracker, reach
from timereach.operators._links import links_of
from timereach.operators._model import Rule, as_events
from timereach.operators._schedule import schedule

sizes = st.integers(2, 25), st.integers(1, 70), st.sampled_from([3, 20, 90]), st.sampled_from([5, 15, 60])
overlapping_logs = st.builds(random_log, st.integers(0, 10**6), *sizes)


@settings(max_examples=500)
@given(overlapping_logs, st.booleans(), st.integers(0, 99))
def test_long_contacts_that_join_split_and_form_cycles(log, directed, seed):
    rule = {"directed": directed, "intervals": "contact"}
    tracker = ReachTracker(**rule)
    for batch in split(log, seed):
        tracker.update(batch)
    assert reach_of(reach(log, **rule)) == reach_of(tracker.result()) == naive.sizes(log, **rule)


HUBS = {
    "out": lambda leaf: [("hub", leaf)],
    "in and out": lambda leaf: [("hub", leaf) if leaf % 2 else (leaf, "hub")],
    "both ways": lambda leaf: [("hub", leaf), (leaf, "hub")],
}


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("lasting", [300, 10**6], ids=["passing", "all at once"])
@pytest.mark.parametrize("hub", HUBS)
def test_a_hub_costs_a_few_operations_for_each_contact(hub, lasting, directed):
    log = [(u, v, leaf, leaf + lasting) for leaf in range(3000) for u, v in HUBS[hub](leaf)]
    assert len(schedule(links_of(as_events(log), Rule(directed, "contact")), 2**30)) <= 2 * len(log)
    result = reach(log, directed=directed, intervals="contact")
    for leaf in ("2", "1501"):
        assert result[leaf] == len(naive.arrivals(log, [leaf], directed, "contact"))


def test_a_large_undirected_group_of_any_shape_costs_at_most_two_operations_for_each_contact():
    draw = random.Random(1)
    log = [(draw.randrange(2000), draw.randrange(2000), t, t + draw.randrange(8000)) for t in range(30_000)]
    assert len(schedule(links_of(as_events(log), Rule(False, "contact")), 2**30)) <= 2 * len(log)


def test_directed_chains_that_pass_the_budget_are_refused():
    chain = [(k, k + 1, 0, 10**6) for k in range(2000)]
    visits = [event for t in range(1, 2000) for event in ((f"in {t}", 0, t, t), (2000, f"out {t}", t, t))]
    with pytest.raises(MemoryLimitError, match="form chains at once.*Raise memory"):
        reach(chain + visits, directed=True, intervals="contact", memory="8MB")
