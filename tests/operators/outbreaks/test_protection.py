"""The choice of whom to protect agrees with trying every node."""

import naive_outbreaks as twin
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from logs import small_logs, tied_rules
from timereach.operators import UsageError, generate, protect


def mean_size(log, seeds, protected, **model):
    onsets = twin.first_events(log)
    outbreaks = [{seed: onsets[seed] for seed in seeds}] if seeds else [{node: onsets[node]} for node in onsets]
    laws = [twin.law(log, own, 1, protected, **model) for own in outbreaks]
    return sum(twin.mean_and_variance(law)[0] for law in laws) / len(laws)


@settings(max_examples=120)
@given(small_logs(), tied_rules, st.booleans(), st.sampled_from([{}, {"infectious": 3}, {"latent": 1}]))
def test_each_choice_is_the_best_one_left(log, rule, has_seed, course):
    seeds = [log[0][0]] * has_seed
    left = set(twin.first_events(log)) - set(seeds)
    if not left:
        return
    chosen = []
    for node, size in protect(log, seeds, budget=min(3, len(left)), runs=2, **rule, **course).table():
        sizes = {other: mean_size(log, seeds, [*chosen, other], **rule, **course) for other in left}
        assert size == pytest.approx(sizes[node]) == min(sizes.values())
        chosen.append(node)
        left.remove(node)


def test_time_matters_more_than_degree():
    log = [("hub", f"early {k}", 0) for k in range(9)] + [("case", "hub", 1), ("case", "bridge", 1)]
    log += [("bridge", f"late {k}", 2) for k in range(4)]
    found = protect(log, "case", budget=1, chance=0.5, runs=4000)
    assert found.table()["node"] == ["bridge"]
    sizes = {who: size for who, size, _ in found.compared()}
    assert [sizes[who] for who in ("nobody", "these", "by degree")] == pytest.approx([3, 1.5, 2.5], abs=0.1)
    assert "at random" in repr(found)


def test_sizes_are_not_flattered_by_the_choice():
    """All branches are alike, but in the worlds of the choice the protected ones were the worst."""
    log = [row for k in range(12) for row in [("case", f"b{k}", 0), *((f"b{k}", f"{k}.{j}", 1) for j in range(30))]]
    sizes = [protect(log, "case", budget=3, chance=0.2, runs=1, seed=seed).table()["size"][-1] for seed in range(100)]
    assert sum(sizes) / 100 == pytest.approx(1 + 9 * 0.2 * (1 + 30 * 0.2), abs=3)


def test_more_nodes_than_a_block_on_any_number_of_threads(use_threads):
    log = generate(700, 4000)
    found = []
    for threads in (1, 3):
        use_threads(threads)
        found.append(protect(log, budget=3, chance=0.5, runs=40))
    assert repr(found[0]) == repr(found[1])
    nobody, these, _, at_random = found[0].compared()["size"]
    assert these < at_random <= nobody


@pytest.mark.parametrize(
    ("budget", "seeds", "message"), [(0, (), "budget is 0"), (3, (), "only 2"), (2, "a", "only 1")]
)
def test_a_budget_beyond_the_nodes_is_refused(budget, seeds, message):
    with pytest.raises(UsageError, match=message):
        protect([("a", "b", 1)], seeds, budget=budget)
