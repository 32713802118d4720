"""`import timereach`, and the analyses that read their own logs."""

import doctest
import pickle
import subprocess
import sys
import warnings
from functools import partial
from importlib.metadata import version

import pandas
import polars
import pytest
import timereach
from kit import write_log
from logs import random_log
from timereach import TimereachWarning, UsageError, operators, stream

LOG = random_log(3, nodes=15, events=60, span=40)
HEADER = "p,q,began,ended"
COLUMNS = {"source": "p", "target": "q", "time": "began", "end": "ended"}
QUESTIONS = {
    "reach": {"max_hops": 2},
    "trace": {"seeds": "n1", "backward": True},
    "distances": {"start": 5},
    "outbreak": {"chance": 0.5, "runs": 20},
    "protect": {"budget": 2},
}


def rows(result):
    return list(result if isinstance(result, timereach.Table) else result.table())


def test_the_import_loads_no_arrays():
    code = "import sys, timereach; timereach.__version__; print({'numba', 'numpy'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"


def test_it_offers_all_of_both_halves():
    assert sorted(timereach.__all__) == sorted([*operators.__all__, *stream.__all__])
    for half in (operators, stream):
        assert all(getattr(timereach, name) is getattr(half, name) for name in {*half.__all__} - {*QUESTIONS})
    assert timereach.__version__ == version("timereach")
    (examples,) = doctest.DocTestFinder(recurse=False).find(timereach)
    assert doctest.DocTestRunner().run(examples) == (0, 2)
    assert pickle.loads(pickle.dumps(timereach.reach)) is timereach.reach
    assert not hasattr(timereach, "nothing")


@pytest.mark.parametrize("name", QUESTIONS)
def test_a_path_or_a_frame_gives_what_its_events_do(name, tmp_path):
    asked = {**QUESTIONS[name], "directed": True, "intervals": "travel"}
    expected = rows(getattr(operators, name)(LOG, **asked))
    analysis = getattr(timereach, name)
    path = write_log(tmp_path / "log.csv", LOG, HEADER)
    frame = pandas.DataFrame(LOG, columns=HEADER.split(","))
    for log in (path, str(path), [path], frame, polars.read_csv(path), frame.to_dict("records"), frame.itertuples()):
        assert rows(analysis(log, **asked, **COLUMNS)) == expected
    for log in (LOG, iter(LOG), timereach.read_events(LOG), timereach.TemporalStore(LOG)):
        assert sorted(row[:2] for row in rows(analysis(events=log, **asked))) == sorted(row[:2] for row in expected)


def test_nodes_and_times_are_taken_as_the_log_is_read(tmp_path):
    log = write_log(
        tmp_path / "log.csv", [("Ann", "BOB", "2026-01-01 09:30"), ("bob", "Eve", "2026-01-01 10:30")], "u,v,t"
    )
    reading = {"fold_case": True, "timezone": "Europe/Berlin"}
    assert timereach.trace(log, "ANN", stop="2026-01-01 10:00", **reading).table()["node"] == ["ann", "bob"]
    cases = write_log(tmp_path / "cases.csv", [("Bob", "2026-01-01 10:00")], "node,time")
    for given in (cases, {"Bob": "2026-01-01 10:00"}):
        assert timereach.trace(log, cases=given, **reading).table()["node"] == ["bob", "eve"]
    assert timereach.reach(log, watch="ANN", **reading).snapshot()["watch"][0]["reach"] == 3


def test_a_warning_points_at_the_call(tmp_path):
    log = tmp_path / "out.net"
    log.write_text("% asym positive\n1 2 1 10\n2 3 1 20\n")
    with pytest.warns(TimereachWarning, match="Add directed=True") as caught:
        timereach.reach(log)
    assert caught[0].filename == __file__


def test_a_keyword_is_never_ignored():
    with pytest.raises(UsageError, match="read already"):
        timereach.reach(timereach.read_events(LOG), without="n1")
    with pytest.raises(TypeError, match="reach.. has no keyword 'direted'. Did you mean 'directed'"):
        timereach.reach("missing.csv", direted=True)
    assert "n1" not in timereach.reach(LOG, without="n1")


def test_results_take_ids_in_any_case_under_fold_case():
    log = [("Ann", "BOB", 1), ("bob", "Eve", 2)]
    found = timereach.trace(log, "ANN", fold_case=True)
    assert "EVE" in found and found.path("EVE")["node"] == ["ann", "bob", "eve"]
    result = timereach.reach(log, fold_case=True, directed=True)
    assert "Bob" in result and result["ANN"] == result.in_reach("EVE") == 3 and result.reaches("Ann", "Eve")
    assert result.out_component("BOB") == {"bob", "eve"}


def test_a_path_to_an_id_that_the_log_lacks_is_not_called_missing():
    log = [("ann", "bob", 2), ("bob", "vault", 1)]
    for data, interval in ((log, {}), (timereach.TemporalStore(log), {"start": 2})):
        found = timereach.trace(data, "ann", **interval)
        with pytest.raises(timereach.UnknownNodeError, match="'valut'.*Did you mean 'vault'"):
            found.path("valut")
        with pytest.raises(timereach.InputError, match="No time-respecting path"):
            found.path("vault")


@pytest.mark.parametrize(("analysis", "more"), [("outbreak", {"chance": 1}), ("protect", {"budget": 1})])
def test_a_random_seed_that_could_be_a_node_is_explained(analysis, more):
    simulate = partial(getattr(timereach, analysis), [(1, 2, 1), (2, 3, 2)], runs=2, **more)
    with pytest.warns(timereach.TimereachWarning, match="seed=3 was taken as the seed of the random.*give seeds=3"):
        simulate(seed=3)
    with pytest.raises(timereach.UsageError, match="from which the random numbers follow"):
        simulate(seed="ann")
    with warnings.catch_warnings(action="error"):
        simulate(seed=4)
        simulate(1, seed=3)
        simulate([], seed=3)
