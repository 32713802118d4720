"""What the folders in runs-1 and runs-2 were made from: `timereach run log.csv FLAGS` on the first rows of a log.

The folders themselves are never made again.
"""

from typing import NamedTuple

COMMON = "--every 40 --snapshots out.jsonl --state state"


def rows(count, nodes):
    """Three events an instant, some of which last, with every tenth a little out of order."""
    return [
        (f"n{k * k % nodes}", f"n{(k * 7 + 3) % (nodes + 2)}", k // 3 - 2 * (k % 10 == 9), k // 3 + k % 4 * 5)
        for k in range(count)
    ]


class Run(NamedTuple):
    flags: str
    log: list = rows(600, 61)
    read: int = 370  # rows that were in the file when the sample was made


RUNS = {
    "exact": Run("--directed"),
    "exact-wide": Run("--intervals travel", rows(1500, 701), 1100),
    "hll": Run("--method hll --precision 5"),
    "hashed": Run("--method hashed --hashes 2 --supernodes 16"),
    "sampled": Run("--method sampled --sample 9 --seed 3"),
    "window": Run("--window 55 --intervals travel"),
    "contact": Run("--intervals contact"),
    "contact-directed": Run("--intervals contact --directed"),
    "watch": Run("--watch n1 --watch n4 --watch nobody --intervals contact"),
    "max-wait": Run("--max-wait 4 --from 10 --to 170"),
    "reading": Run("--source 2 --target 1 --time time --duration 1500ms --time-unit s --intervals contact"),
}

# The folder `http` took these as three posts, and was killed after the third was acknowledged.
POSTS = rows(90, 13), rows(180, 13)[90:], rows(270, 13)[180:]

# runs-2 has a checkpoint of version 2. In so little memory, its matrix is on spines.
SPINES = Run("--intervals travel --memory 900kB --retain 0", rows(5000, 4001), 4400)
# Its folder `late` kept late events, some of which still wait, and has evicted history.
LATE = Run(
    "--keep-late --retain 60",
    [*rows(600, 61)[:360], ("n1", "x", 90, 90), ("n2", "y", 118, 118), *rows(600, 61)[360:]],
    362,
)

# Its folder `stays` read the same rows as stays.
STAYS = Run("--place target --linger 3 --where end>=2 --without n5")
