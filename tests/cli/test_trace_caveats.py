"""`timereach trace` prints what its answer rests on, and reads times as the log means them."""

import pytest
from kit import command, write_log
from timereach import TimereachWarning, trace

LOG = [("laptop", "server", 1), ("server", "db", 2), ("db", "vault", 2), ("x", "y", 3)]
HEADER = "source,target,time"


def test_several_paths_and_a_no_with_its_caveats(tmp_path):
    log = write_log(tmp_path / "log.csv", [*LOG, ("laptop", "vault", "soon")], HEADER)
    paths = [f"--path={node}" for node in ("server", "db", "vault")]
    done = command("trace", log, "laptop", "--directed", *paths, "--out", "-", code=1)
    rows = [line.split(",") for line in done.stdout.splitlines()]
    assert [(row[0], row[-1]) for row in rows] == [
        ("node", "path"),
        *((node, "server") for node in ("laptop", "server")),
        *((node, "db") for node in ("laptop", "server", "db")),
    ]
    assert "2 other nodes could have been reached from laptop. With the seed, that is 3." in done.stderr
    assert "Caveat: 1 record was set aside" in done.stderr
    assert "to 'vault'. There is a path if simultaneous events chain (--ties chain)." in done.stderr
    with pytest.warns(TimereachWarning):
        assert "1 record was set aside" in trace(log, "x").caveats[0]


@pytest.mark.parametrize(
    ("times", "start", "reached"),
    [
        (["2003-12-31", "2004-06-30", "2004-07-01"], "2004", "acd"),
        (["2003-12-31", "2004-06-30", "2004-07-01"], "20040701", "ad"),
        ([1072828800, 1088553600, 1088640000], "200407", "ad"),  # the same days, as Unix times
        ([1000, 2004, 20040701], "2004", "acd"),  # plain numbers stay numbers
        ([1000, 2004, 20040701], "2005", "ad"),
    ],
)
def test_digits_are_a_date_only_in_a_log_of_dates(times, start, reached, tmp_path):
    log = write_log(tmp_path / "log.csv", zip("aaa", "bcd", times, strict=True), HEADER)
    rows = command("trace", log, "a", "--from", start, "--out", "-").stdout.splitlines()[1:]
    assert "".join(row[0] for row in rows) == "".join(trace(log, "a", start=start).table()["node"]) == reached


def test_moves_between_stays_with_the_same_times_follow_the_rows_and_say_so(tmp_path):
    stays = [("ann", "ward", 1, 1), ("ann", "icu", 1, 1), ("bob", "ward", 2, 2), ("bob", "ward", 2, 2)]
    for rows, reached in ((stays, 2), (stays[::-1], 1)):
        log = write_log(tmp_path / "log.csv", rows, "source,place,time,end")
        done = command("trace", log, "ward", "--place", "place", "--moves", "--out", "-")
        assert len(done.stdout.splitlines()) - 1 == reached
        assert "Caveat: In 1 case, someone has two stays with the same times (first 'ann', at 1)." in done.stderr
