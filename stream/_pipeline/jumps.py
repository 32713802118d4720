"""This module tells a wrong clock from a true gap in the data, by the events that the same partition sends next."""

from typing import NamedTuple

import numpy as np

from ...operators._runtime import Int, kernel

KEEP, HOLD, SET_ASIDE = range(3)  # the verdicts
_DECIDING_VOTES = 5  # the first side to have so many wins
_FOR, _AGAINST = range(2)  # the columns of `votes`
_VAST_JUMP_FACTOR = 30  # a jump is vast if it is over so many times both `max_jump` and a voter's lateness


class JumpLimits(NamedTuple):
    """The thresholds of a vote. Times and lengths are in ticks of the clock of the starts that are judged."""

    highest: int  # the latest start that any partition has had accepted
    has_highest: bool  # False if no event has been accepted yet
    max_jump: int  # an event further ahead than this is put to the vote
    max_behind: int  # a voter that starts more than this before the event votes against it
    max_voter_lateness: int  # a voter further behind `highest` may abstain; read as unsigned, so -1 means no limit
    placeholder_below: int  # a first start below this stands for "no time", unless the next ones are of its size


@kernel
def _abstains(lateness: int, jump: int, limits: JumpLimits) -> Int:
    """Tell whether a voter that is `lateness` behind the latest start has no vote on an event that is `jump` ahead.

    Where late events are expected, a late voter says nothing about a jump, unless the jump is vast.
    """
    if np.uint64(lateness) <= np.uint64(limits.max_voter_lateness):
        return False
    return np.uint64(jump) // np.uint64(_VAST_JUMP_FACTOR) <= max(np.uint64(lateness), np.uint64(limits.max_jump))


@kernel
def judge_jumps(start: np.ndarray, votes: np.ndarray, first_new: int, limits: JumpLimits, ending: bool) -> np.ndarray:
    """Return a verdict for each of a partition's n events: KEEP, HOLD or SET_ASIDE, as an array of shape (n,).

    An event that is more than `max_jump` ahead of all kept events is put to the vote of the events after it. So is the
    very first event of a run, for which a lead of one vote is enough. An event whose vote is still open is held. If the
    stream is `ending`, the votes so far decide instead, and a tie keeps the event.

    `start` has shape (n,) and holds the starts in the order in which they came. The events before `first_new` were held
    over, and have voted already. `votes` has shape (n, 2), counts the votes for and against each event, and is updated
    in place.

    Invariant: when event i is judged, `highest` is the latest start among all events accepted earlier and those kept
    before i. Differences are compared as unsigned numbers, because they may need all 64 bits.
    """
    highest, has_highest, max_jump, max_behind, _, placeholder_below = limits
    verdicts = np.zeros(len(start), np.int8)
    for i in range(len(start)):
        if not has_highest or (start[i] > highest and np.uint64(start[i] - highest) > np.uint64(max_jump)):
            settled = False
            for voter in start[max(i + 1, first_new) :]:
                if has_highest and voter < highest and _abstains(highest - voter, start[i] - highest, limits):
                    continue
                far_behind = voter < start[i] and np.uint64(start[i] - voter) > np.uint64(max_behind)
                unlike = not has_highest and start[i] < placeholder_below and voter > start[i] // 1000
                votes[i, _AGAINST if far_behind or unlike else _FOR] += 1
                leads = votes[i, _FOR] > votes[i, _AGAINST]
                settled = max(votes[i, _FOR], votes[i, _AGAINST]) == _DECIDING_VOTES or (not has_highest and leads)
                if settled:
                    break
            if not settled and not ending:
                verdicts[i] = HOLD
            elif votes[i, _AGAINST] > votes[i, _FOR]:
                verdicts[i] = SET_ASIDE
        if verdicts[i] == KEEP:
            highest = max(highest, start[i])
            has_highest = True
    return verdicts
