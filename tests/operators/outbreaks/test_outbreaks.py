"""Simulated outbreaks agree with distributions that are worked out by hand or by listing all worlds."""

import math
import random
import statistics

import naive
import naive_outbreaks as twin
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from logs import random_log, reach_of, small_logs, tied_rules
from timereach.operators import InputError, MemoryLimitError, UsageError, generate, outbreak, reach
from timereach.operators._outbreaks import worlds
from timereach.stream import read_events

courses = st.fixed_dictionaries(
    {"latent": st.sampled_from([0, 0, 1, 3]), "infectious": st.sampled_from([None, 0, 1, 4])}
)
onsets = st.sampled_from(["first", "first", -5, 1, 4])
CHAIN = [("a", "b", 10), ("b", "c", 13)]


def risks(found):
    return dict(zip(found.table()["node"], found.table()["risk"], strict=True))


def onset_of(log, seeds, onset):
    return {seed: twin.first_events(log)[seed] if onset == "first" else onset for seed in seeds}


@settings(max_examples=100)
@given(small_logs(), tied_rules, st.sampled_from([{}, {"start": 2}, {"start": 1, "stop": 9}]))
def test_a_certain_outbreak_without_recovery_is_reach(log, rule, interval):
    expected = reach(log, **rule, **interval).table()
    if not len(expected):
        return
    found = outbreak(log, chance=1, **rule, **interval)
    assert reach_of(found) == {node: size for node, size, _ in expected}
    assert risks(found) == pytest.approx({node: size / len(expected) for node, _, size in expected})


@pytest.mark.parametrize("directed", [False, True])
def test_a_certain_outbreak_is_reach_in_several_blocks(directed):
    log = generate(1300, 9000)
    assert reach_of(outbreak(log, chance=1, directed=directed)) == reach_of(reach(log, directed=directed))


@pytest.mark.parametrize("linger", [None, 2])
def test_a_certain_outbreak_is_reach_among_stays(tmp_path, linger):
    stays = [(u, f"room {int(v[1:]) % 3}", start, end) for u, v, start, end in random_log(3, 20, 30, 30)]
    (tmp_path / "stays.csv").write_text("who,room,start,end\n" + "".join("%s,%s,%d,%d\n" % stay for stay in stays))  # noqa: UP031
    log = read_events(tmp_path / "stays.csv", source="who", place="room", time="start", end="end", linger=linger)
    assert reach_of(outbreak(log, chance=1)) == reach_of(reach(log))


@pytest.mark.parametrize(
    ("model", "size"),
    [
        ({"latent": 2}, 3),
        ({"latent": 3}, 2),
        ({"latent": 3, "ties": "chain"}, 3),
        ({"infectious": 3}, 3),
        ({"infectious": 2.999}, 2),
        ({"latent": 1, "infectious": 2}, 3),
        ({"latent": 0.999, "infectious": 2}, 2),
        ({"infectious": 0}, 2),
        ({"onset": 10}, 3),
        ({"onset": 10.001}, 1),
        ({"onset": 7, "infectious": 3}, 3),
        ({"onset": 6.999, "infectious": 3}, 1),
        ({"onset": 10, "latent": 99}, 2),
        ({"stop": 13}, 2),
    ],
)
def test_each_boundary(model, size):
    assert outbreak(CHAIN, "a", chance=1, **model).mean == size
    assert reach_of(outbreak(CHAIN, chance=1, **model))["a"] == size


@settings(max_examples=500)
@given(small_logs(), tied_rules, courses, onsets, st.sampled_from([None, None, 2]), st.sampled_from([None, None, 9]))
def test_certain_outbreaks_agree_with_the_twin(log, rule, course, onset, per, stop):
    covered = naive.within(log, "start", until=stop or math.inf)
    if not covered:
        return
    events = naive.within(twin.impulses(covered, per), "start", until=stop or math.inf) if per else covered
    nodes = sorted(twin.first_events(covered))
    model = {"chance": 1, "onset": onset, "per": per, "stop": stop, "runs": 3, **rule, **course}

    def expected(seeds):
        return twin.infected(events, onset_of(covered, seeds, onset), **rule, **course, until=stop)

    assert reach_of(outbreak(log, **model)) == {node: len(expected([node])) for node in nodes}
    together = outbreak(log, nodes[:2], **model)
    times = expected(nodes[:2])
    assert risks(together) == {node: float(node in times) for node in nodes}
    for time, mean, *band in together.curve()[1:-1]:
        assert [mean, *band] == [sum(at <= time for at in times.values())] * 4


@settings(max_examples=60)
@given(st.integers(0, 10**6), tied_rules, courses, onsets, st.sampled_from([0.1, 0.5, 0.85]))
def test_the_law_is_that_of_all_worlds_listed(seed, rule, course, onset, chance):
    log = random_log(seed, nodes=5, events=8, span=8)
    runs = 4000
    model = {"chance": chance, "onset": onset, "runs": runs, "seed": seed, **rule, **course}
    for node, size, error, _ in outbreak(log, **model).table():
        mean, variance = twin.mean_and_variance(twin.law(log, onset_of(log, [node], onset), chance, **rule, **course))
        assert abs(size - mean) <= 5 * math.sqrt(variance / runs) + 1e-9
        assert error == pytest.approx(math.sqrt(variance / runs), rel=0.3, abs=1e-3)
    seeds = {log[0][0], log[3][1]}
    law = twin.law(log, onset_of(log, seeds, onset), chance, **rule, **course)
    for node, risk in risks(outbreak(log, sorted(seeds), **model)).items():
        exact = sum(weight for nodes, weight in law.items() if node in nodes)
        assert abs(risk - exact) <= 5 * math.sqrt(abs(exact * (1 - exact)) / runs) + 1e-3


@pytest.mark.parametrize(
    ("log", "model", "mean"),
    [
        (CHAIN, {"chance": 0.5}, 1.75),
        (CHAIN, {"chance": 0}, 1),
        (CHAIN, {"chance": 1, "infectious": 2, "recovery": "exponential"}, 2 + math.exp(-3 / 2)),
        ([("x", "y", 0), ("a", "b", 1), ("x", "y", 4)], {"chance": 1, "onset": "random"}, 1.25),
        ([("x", "y", 0), ("a", "b", 3), ("x", "y", 4)], {"chance": 1, "onset": "random", "infectious": 2}, 1.5),
        ([("a", "b", 0, 60)], {"chance": 0.1, "per": 20}, 2 - 0.9**3),
        ([("a", "b", 0, 61)], {"chance": 0.1, "per": 20}, 2 - 0.9**4),
        ([("a", "b", 0, 61)], {"chance": 0.1, "per": 20, "start": 21}, 2 - 0.9**2),
        ([("a", "b", 0, 61)], {"chance": 0.1, "intervals": "contact"}, 1.1),
    ],
)
def test_laws_by_hand(log, model, mean):
    together = outbreak(log, "a", runs=20_000, **model)
    assert abs(together.mean - mean) <= 4 * together.error < 0.03
    _, size, error, _ = next(row for row in outbreak(log, runs=20_000, **model).table() if row[0] == "a")
    assert abs(size - mean) <= 4 * error < 0.03


@pytest.mark.parametrize("directed", [False, True])
def test_drawn_onsets_and_recoveries_agree_with_the_twin(directed):
    draw = random.Random(1)
    log = [(f"n{draw.randrange(12)}", f"n{draw.randrange(12)}", time, time) for time in range(150)]
    drawn = [twin.drawn_size(log, "n0", 0.6, 30, draw, directed, latent=2) for _ in range(5000)]
    allowed = 4 * statistics.stdev(drawn) * math.sqrt(1 / 5000 + 1 / 20_000)
    model = {"chance": 0.6, "infectious": 30, "recovery": "exponential", "onset": "random", "latent": 2, "runs": 20_000}
    assert outbreak(log, "n0", directed=directed, **model).mean == pytest.approx(statistics.mean(drawn), abs=allowed)
    assert reach_of(outbreak(log, directed=directed, **model))["n0"] == pytest.approx(
        statistics.mean(drawn), abs=allowed
    )


def test_errors_are_honest():
    log = random_log(5, nodes=5, events=11, span=30)
    onset = twin.first_events(log)
    exact = {node: twin.mean_and_variance(twin.law(log, {node: onset[node]}, 0.5))[0] for node in onset}
    held = {"a node": 0, "all nodes": 0, "a given seed": 0}
    for seed in range(400):
        each = outbreak(log, chance=0.5, runs=200, seed=seed)
        given_seed = outbreak(log, log[0][0], chance=0.5, runs=200, seed=seed)
        _, size, error, _ = next(row for row in each.table() if row[0] == log[0][0])
        held["a node"] += abs(size - exact[log[0][0]]) <= 1.96 * error
        held["all nodes"] += abs(each.mean - statistics.mean(exact.values())) <= 1.96 * each.error
        held["a given seed"] += abs(given_seed.mean - exact[log[0][0]]) <= 1.96 * given_seed.error
    assert all(0.92 <= count / 400 <= 0.98 for count in held.values()), held


@pytest.mark.parametrize("seeds", [(), ["0", "5"]])
def test_only_the_seed_decides_the_table(seeds, monkeypatch, use_threads):
    log = generate(700, 5000)
    span = int(log.start.max() - log.start.min())
    model = {"chance": 0.4, "infectious": span // 4, "latent": span // 50, "recovery": "exponential", "runs": 600}
    tables = []
    for threads, entries in [(1, 2**14), (2, 2**14), (5, 4)]:
        use_threads(threads)
        monkeypatch.setattr(worlds, "FIRST_ENTRIES", entries)
        tables.append(list(outbreak(log, seeds, **model).table()))
    assert tables[0] == tables[1] == tables[2] != list(outbreak(log, seeds, seed=1, **model).table())


def test_sizes_and_the_curve_belong_to_given_seeds():
    found = outbreak(CHAIN, "a", chance=0.5, runs=8000)
    assert dict(iter(found.sizes())) == pytest.approx({1: 0.5, 2: 0.25, 3: 0.25}, abs=0.02)
    assert found.curve()[-1][:3] == (13, found.mean, 1) and found.curve()[-1][-1] == 3
    assert "Mean size 1.7" in repr(found) and list(found.to_pandas().columns) == ["node", "risk"]
    with pytest.raises(UsageError, match="Name some"):
        outbreak(CHAIN, chance=0.5).curve()


@pytest.mark.parametrize(
    ("model", "message"),
    [
        ({"chance": None}, "needs the chance"),
        ({"chance": 1.5}, "from 0 to 1"),
        ({"chance": math.nan}, "from 0 to 1"),
        ({"latent": -1}, "latent"),
        ({"infectious": "-2d"}, "infectious"),
        ({"per": 0}, "per"),
        ({"runs": 0}, "runs"),
        ({"recovery": "exponential"}, "needs its mean"),
        ({"max_wait": 3}, "instead of max_wait"),
        ({"onset": "soon"}, "first or random"),
        ({"seeds": "nobody"}, "nobody"),
        ({"start": 99}, "No event"),
    ],
)
def test_refusals(model, message):
    with pytest.raises((UsageError, InputError), match=message):
        outbreak(CHAIN, **{"chance": 0.5, **model})


def test_too_many_impulses_are_refused():
    with pytest.raises(MemoryLimitError, match="makes 1,000,000,000,000 impulses"):
        outbreak([("a", "b", 0, 10**12)], chance=0.5, per=1)
