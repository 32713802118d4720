"""Tell a wrong clock from a true gap in the data, by what the same lane sends next."""

from typing import NamedTuple

import numpy as np

from ...operators._runtime import Int, kernel

KEEP, HOLD, SET_ASIDE = range(3)
VOTES = 5  # the first side to have so many decides
_FOR, _AGAINST = range(2)
_OTHER_SIZE = 30  # times


class Limits(NamedTuple):
    reference: int  # the latest start so far
    has_reference: bool
    limit: int
    behind: int
    voting: int  # an event further behind the reference than this may have no vote
    absurd: int  # a first start below this is a placeholder, unless the next ones are of its size


@kernel
def _abstains(lateness: int, leap: int, limits: Limits) -> Int:
    """Where late events are expected, one says nothing about a leap, unless that is of quite another size."""
    if np.uint64(lateness) <= np.uint64(limits.voting):
        return False
    return np.uint64(leap) // np.uint64(_OTHER_SIZE) <= max(np.uint64(lateness), np.uint64(limits.limit))


@kernel
def screen(start: np.ndarray, votes: np.ndarray, first_new: int, limits: Limits, ending: bool) -> np.ndarray:
    """A verdict for each event. One that is more than `limit` ahead of all before it is put to the vote of those
    after it: they agree unless they are further behind it than `behind`. `votes[i]` counts (for, against).

    So is the very first event, for which a lead of one vote is enough.
    """
    reference, has_reference, limit, behind, _, absurd = limits
    verdicts = np.zeros(len(start), np.int8)
    for i in range(len(start)):
        if not has_reference or (start[i] > reference and np.uint64(start[i] - reference) > np.uint64(limit)):
            settled = False
            for later in start[max(i + 1, first_new) :]:
                if has_reference and later < reference and _abstains(reference - later, start[i] - reference, limits):
                    continue
                far_behind = later < start[i] and np.uint64(start[i] - later) > np.uint64(behind)
                unlike = not has_reference and start[i] < absurd and later > start[i] // 1000
                votes[i, _AGAINST if far_behind or unlike else _FOR] += 1
                leads = votes[i, _FOR] > votes[i, _AGAINST]
                settled = max(votes[i, _FOR], votes[i, _AGAINST]) == VOTES or (not has_reference and leads)
                if settled:
                    break
            if not settled and not ending:
                verdicts[i] = HOLD
            elif votes[i, _AGAINST] > votes[i, _FOR]:
                verdicts[i] = SET_ASIDE
        if verdicts[i] == KEEP:
            reference = max(reference, start[i])
            has_reference = True
    return verdicts
