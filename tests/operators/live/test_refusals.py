"""A batch that is refused leaves the tracker as it was."""

import pytest
from timereach.operators import InputError, ReachTracker, TimereachError, UsageError
from timereach.stream import read_events


@pytest.mark.parametrize(
    "refused",
    [
        [("bob", "kim", 0.1 + 0.2)],
        [("bob", "kim", 4), ("bob", "joe", 6.000000000000001)],
        [("bob", "kim", "2024-01-01")],
        [("bob", "kim", 6), ("kim", "joe", 10**18)],
        read_events([("bob", "ward", 6.000000000000001, 7)], place=2, end=4),
    ],
    ids=["too early", "partly too early", "a date", "too many snapshots", "stays"],
)
def test_the_tracker_goes_on_as_if_it_had_never_seen_the_batch(refused):
    trackers = [ReachTracker(directed=True, every=50) for _ in range(2)]
    for tracker in trackers:
        tracker.watch("w", "ann", targets=["kim", "eve"])
        tracker.update([("ann", "bob", 5)])
    with pytest.raises(TimereachError):
        trackers[0].update(refused)
    found, expected = (
        (tracker.update([("bob", "eve", 1000)]), list(tracker.result().table()), tracker.watches(), tracker.alerts())
        for tracker in trackers
    )
    assert found == expected and expected[3][0]["time"] == 1000


def test_an_early_event_is_named_beside_the_trackers_own_time():
    tracker = ReachTracker()
    tracker.update([("ann", "bob", 10**9)])
    with pytest.raises(InputError, match="at 0.30000000000000004 came after the time 1000000000"):
        tracker.update([("bob", "kim", 0.1 + 0.2)])


def test_a_first_batch_that_the_settings_do_not_allow_is_refused_each_time():
    tracker = ReachTracker(retain=5)
    moves = read_events([("ann", "icu", 1, 2), ("ann", "lab", 3, 4)], place=2, end=4, moves=True)
    for _ in range(2):
        with pytest.raises(UsageError, match="made from the whole history"):
            tracker.update(moves)
    tracker.update([("ann", "bob", 1)])
    assert tracker.result()["ann"] == 2
