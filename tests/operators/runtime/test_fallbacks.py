"""Each fallback gives exactly what its kernel gives."""

from contextlib import contextmanager
from unittest import mock

import naive
import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from kit import command, write_log
from logs import random_log, reach_of, small_logs
from timereach.operators import reach
from timereach.operators._methods import exact
from timereach.operators._model import Nodes, Recoder, as_events, rank
from timereach.operators._runtime import Texts, order_by_code
from timereach.operators._runtime.compile import Fallback
from timereach.operators._time import Stamps, stamps
from timereach.stream._reading.formats import delimited

ids = st.lists(st.sampled_from(["", "7", "07", "10", "a", "é", "a long id", "a long id too", "a\0"]), max_size=12)


@contextmanager
def falling_back(answer=True):
    with mock.patch.object(Fallback, "__call__", lambda fallback, share: answer):
        yield


def both_ways(work):
    with falling_back():
        plain = work()
    np.testing.assert_equal(plain, work())
    return plain


@given(small_logs(), st.booleans(), st.sampled_from([None, 5]))
def test_reach(log, directed, stop):
    expected = naive.components(log, directed, until=stop or np.inf)
    with falling_back(), mock.patch.object(exact, "count_all", None if expected else exact.count_all):
        found = reach(log, directed=directed, stop=stop)
        assert reach_of(found) == {node: len(members) for node, members in expected.items()}
    assert list(found.table()) == list(reach(log, directed=directed, stop=stop).table())
    assert all(set(found.out_component(node)) == members for node, members in expected.items())


@given(st.lists(st.integers(0, 6), max_size=30))
def test_ordering_by_code(codes):
    order = both_ways(lambda: order_by_code(np.array(codes, np.int32), 7))
    assert order.tolist() == sorted(range(len(codes)), key=codes.__getitem__)


@given(ids, st.sampled_from([None, 1, 3]))
def test_packing_and_ranking(values, limit):
    texts = Texts.of(dict.fromkeys(values))
    both_ways(lambda: (texts.packed(), rank(texts, np.arange(len(texts)) % 2, limit)))


@given(st.lists(st.tuples(ids, st.booleans()), max_size=5))
def test_ids_keep_their_codes_when_the_kernels_take_over(batches):
    nodes, codes = Nodes(), {}
    for values, should_fall_back in batches:
        view, known = nodes.first(len(nodes)), dict(codes)
        with falling_back(should_fall_back):
            assert nodes.add(Texts.of(values)).tolist() == [codes.setdefault(value, len(codes)) for value in values]
            assert view.find(Texts.of(values)).tolist() == [known.get(value, -1) for value in values]
        assert list(nodes) == list(codes)


@given(small_logs())
def test_recoding(log):
    def work():
        recode, events = Recoder(), as_events(log)
        return [(recode(part).source, recode(part).target) for part in (events[5:], events[:5])]

    both_ways(work)


TIMES = ["", "0", "0012", "9" * 18, "9" * 19, "-3", "1.5", "1e3", "time", "12:00", "7a", "2024-02-29", "2023-02-29"]
TIMES += [
    "2024-03-01T10:05",
    "1969-12-31 23:59:58Z",
    "2024-03-01Z",
    "2024-03-01T24:00",
    "2024-03-01T10:60",
    "1 May 2024",
]


@settings(max_examples=300)
@given(st.lists(st.sampled_from(TIMES), max_size=3))
def test_times(values):
    both_ways(lambda: [vars(read(Texts.of(values))) for read in (Stamps.from_numbers, Stamps.from_dates)])
    assert stamps._numbers_fallback(Texts.of(["12", "time"])) and stamps._dates_fallback(Texts.of(["2024-03-01", "12"]))


cells = st.sampled_from(
    ["a", "12", "é", "x y"] * 8 + ["", " a", '"a"', "#", "a\t", "\xa0", "\ufeff", "\r", "2024-03-01 10:05"]
)


@settings(max_examples=600)
@given(
    st.lists(st.one_of(*[st.lists(cells, min_size=2, max_size=2)] * 5, st.lists(cells, max_size=4)), max_size=3),
    st.sampled_from(", \t"),
    st.sampled_from(["\n", "\r\n"]),
    st.sampled_from(["", "% a comment\n", "# cut"]),
    st.integers(0, 2),
    st.lists(st.integers(0, 3), min_size=1, max_size=3),
)
def test_splitting(rows, delimiter, ending, opening, ends, columns):
    text = (opening + ending.join(map(delimiter.join, rows)) + ending * ends).encode()

    def work():
        fields, comments = delimited.split_delimited(text, delimiter, columns)
        return [fields.column(k).to_bytes() for k in range(len(columns))], fields.places, fields.faults, comments

    both_ways(work)


def test_a_first_replay_of_a_small_log_compiles_nothing(tmp_path):
    log = write_log(tmp_path / "log.csv", random_log(1, 300, 3000, 10**6))
    cold = command("replay", log, "--from", 9, "--out", "-", env={"NUMBA_CACHE_DIR": str(tmp_path / "cache")})
    assert "Compiling" not in cold.stderr and not (tmp_path / "cache").exists()
    expected = reach_of(reach(random_log(1, 300, 3000, 10**6), start=9))
    assert {row.split(",")[0].strip('"'): int(row.split(",")[1]) for row in cold.stdout.splitlines()[1:]} == expected
