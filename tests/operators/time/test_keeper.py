from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st
from timereach.operators import InputError, ReachTracker, TemporalStore
from timereach.operators._model import as_events, on_clock
from timereach.operators._time import Duration, Timekeeper

times = st.builds(lambda digits, places: Decimal(digits).scaleb(-places), st.integers(-999, 999), st.integers(0, 4))


@given(st.lists(times, min_size=1, max_size=6), times.filter(lambda length: length > 0))
def test_the_clock_has_just_the_decimals_that_times_and_durations_need(starts, length):
    keeper = Timekeeper(Duration.parse(f"{length:f}", "every"))
    for count, start in enumerate(starts, 1):
        events = as_events([("a", "b", start)])
        clock = keeper.take(events)
        assert clock.decimals == max(
            0, *(-value.normalize().as_tuple().exponent for value in [length, *starts[:count]])
        )
        assert keeper.largest == max(map(abs, starts[:count])).scaleb(clock.decimals)
        assert list(on_clock(events, clock)) == [("a", "b", start, start)]


@pytest.mark.parametrize("odd", ["0.001", "2024-01-01"])
def test_times_that_do_not_fit_are_refused_and_change_nothing(odd):
    huge = [("a", "b", -(9 * 10**18))]
    store, tracker = TemporalStore(huge), ReachTracker()
    tracker.update(huge)
    for take in (store.add, tracker.update):
        with pytest.raises(InputError, match="does not fit|dates and others are numbers"):
            take([("b", "c", odd)])
        take([("b", "c", 1)])
    assert [event[2] for event in store.slice()] == [-(9 * 10**18), 1]
    assert tracker.result()["a"] == 3
