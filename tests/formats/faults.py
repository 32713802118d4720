"""Posts that harmed others in the first release, which left the folders in faults-1 after them.

Each post went to `timereach run --http ADDRESS --directed --state state --checkpoint-every 1ms FLAGS`, followed by a
request for the snapshot. The folders themselves are never made again.
"""

from typing import NamedTuple

EPOCH = 1_700_000_000


class Fault(NamedTuple):
    flags: str
    posts: list
    later: list  # events that come after a restart
    reach: int  # of n0, after those


def chain(times, first=0):
    return [(f"n{k}", f"n{k + 1}", time) for k, time in enumerate(times, first)]


def moments(*seconds):
    return [f"2024-01-01T00:00:{second}" for second in seconds]


FAULTS = {
    "far end": Fault(
        "",
        [
            chain(moments("01", "02")),
            [("x", "y", "2024-06-01T00:00:00", "9999-12-31T00:00:00")],
            chain(moments("03", "04", "05", "06", "07"), 2),
            chain(moments("08.000000001"), 7),
        ],
        chain(moments("08.000000002"), 8),
        10,
    ),
    "milliseconds first": Fault(
        "--window 1h",
        [[("x", "y", 1000 * EPOCH)], [("n0", f"old {k}", EPOCH + k) for k in range(6)]],
        chain([EPOCH + 7200, EPOCH + 7201]),
        3,
    ),
    "end near the last tick": Fault(
        "",
        [[("x", "y", 1), ("x", "y", 1, 2**63 - 1000)]],
        chain([2, 2.125, 2.25, 2.375, 2.5]),
        6,
    ),
}

# The folder `journal` took these posts, and was killed. One bit of the third post's length was flipped. The release
# was started again, took `AFTER_DAMAGE`, and was killed again.
BEFORE_DAMAGE = [[event] for event in chain(range(21))]
AFTER_DAMAGE = [("x", "y", 30)]
