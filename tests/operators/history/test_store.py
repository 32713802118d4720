import random
import warnings

import naive
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from logs import random_log
from timereach.operators import InputError, TemporalStore, TimereachWarning
from timereach.operators._history.tree import find_leaves
from timereach.operators._time import Span


class TinyStore(TemporalStore):
    leaf = 2


@pytest.mark.filterwarnings("ignore::timereach.operators.TimereachWarning")
@settings(max_examples=60)
@given(st.integers(0, 10**6), st.booleans(), st.sampled_from(["counts", "nodes", "time"]))
def test_random_changes_agree_with_a_list(seed, directed, planner):
    draw, store, kept, now = random.Random(seed), TinyStore(directed=directed, planner=planner), [], 0
    for _ in range(40):
        action, event = draw.random(), draw.choice(kept) if kept else None
        if action < 0.6 or event is None:
            now += draw.choice([12, 12, 12, -20])
            batch = [
                (u, v, s + now, e + now) for u, v, s, e in random_log(draw.random(), events=draw.randint(1, 9), span=9)
            ]
            store.add(draw.sample(batch, len(batch)))
            kept += batch
        elif action < 0.8:
            store.remove(*event)
            kept.remove(event)
        elif action < 0.9:
            store.remove_node(event[0])
            kept = [e for e in kept if event[0] not in e[:2]]
        else:
            assert sorted(store.evict(event[2])) == sorted(e for e in kept if e[3] < event[2])
            kept = [e for e in kept if e[3] >= event[2]]
        store._store.check()
        assert len(store) == len(kept) and sorted(store.slice()) == sorted(kept)
        since, nodes = now - draw.randint(0, 40), {e[0] for e in draw.sample(kept, min(2, len(kept)))}
        for ends in ({}, {"sources": nodes}, {"targets": nodes}, {"sources": nodes, "targets": nodes}):
            expected = naive.time_slice(kept, since, since + 25, directed=directed, **ends)
            assert sorted(store.slice(since, since + 25, **ends)) == expected


@pytest.mark.parametrize("features", [1, 2, 3])
@pytest.mark.parametrize("planner", ["linear", "logistic"])
def test_learned_planners_train_lazily_and_again_after_growth(planner, features):
    log = random_log(1, nodes=40, events=3000, span=3000)
    store = TemporalStore(log[:1000], directed=True, planner=planner, features=features)
    store.slice(5, 50)
    assert store._store._learned is None
    for stop, trained_on in ((1000, 1000), (1500, 1000), (3000, 3000)):
        store.add(log[len(store) : stop])
        assert sorted(store.slice(100, 2000, sources="n1")) == naive.time_slice(log[:stop], 100, 2000, {"n1"})
        assert store._store._learned.events == trained_on


def test_a_few_long_intervals_do_not_turn_a_slice_into_a_scan():
    store = TemporalStore([("a", "b", t, 10**6 if t % 9000 == 0 else t) for t in range(40_000)])
    assert len(store.slice(at=39_000)) == 6
    assert len(find_leaves(store._store._tree.bounds, Span(39_000, 39_000, 39_001), 10**6)) == 6


def test_a_query_past_what_is_kept_says_so():
    store = TemporalStore([("a", "b", 1), ("b", "c", 5), ("c", "d", 9)])
    store.evict(5)
    with pytest.warns(TimereachWarning, match="through 1 is no longer kept"):
        store.slice(1, 7)
    with warnings.catch_warnings(action="error"):
        store.slice(2, 7)
    with pytest.raises(InputError, match="no event of 'b' and 'c' at 6"):
        store.remove("b", "c", 6)


def test_finer_times_and_conversions():
    store = TemporalStore([("b", "a", 1, 3)])
    store.add([("a", "c", 2.5)])
    found = store.slice(2.25, 4)
    assert list(found.to_networkx().edges(data="end")) == [("b", "a", 3), ("a", "c", 2.5)]
    assert found.to_pandas()["source"].tolist() == found.to_arrow()["source"].to_pylist() == ["b", "a"]
