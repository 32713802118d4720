"""These tests compare the live exact matrix, in all its forms, with Python's sets."""

import ctypes
import random
from collections import Counter, defaultdict
from contextlib import nullcontext
from dataclasses import replace

import naive
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from logs import mixing, reach_of, rules, small_logs, split
from timereach.operators import MemoryLimitError, ReachTracker, generate, reach
from timereach.operators._matrix import RowSeeds, Step
from timereach.operators._matrix.live.adaptive import AdaptiveMatrix
from timereach.operators._matrix.live.interface import NO_LIMIT, Limit, restore_matrix, stored_matrix
from timereach.operators._schedule import Schedule
from tiny import FORMS, tiny_live

MERGE, BOTH, COPY = range(3)


class Twin:
    """A naive matrix whose rows are sets, and which draws random steps for itself and the real one.

    Its columns are scattered, so that even a few rows span many words and blocks.
    """

    def __init__(self, draw):
        self.draw, self.sets, self.columns, self.width = draw, defaultdict(frozenset), [], 1

    def copy(self):
        twin = Twin(self.draw)
        twin.sets, twin.columns, twin.width = self.sets.copy(), self.columns.copy(), self.width
        return twin

    def step(self):
        draw, known = self.draw, len(self.columns)
        self.width += draw.random() < 0.3
        free = [
            c for c in range(512 * self.width) if c % 512 < 130 and c % 64 in (0, 1, 2, 63) and c not in self.columns
        ]
        self.columns += draw.sample(free, min(len(free), draw.randint(0 if known else 2, 4)))
        count, scratch, operations = len(self.columns), draw.randint(0, 3), []
        self.sets.update({row: frozenset([self.columns[row]]) for row in range(known, count)})
        for _ in range(draw.randint(0, 12)):
            kind, (a, b) = draw.choice([MERGE, MERGE, BOTH, COPY][: 3 + bool(scratch)]), draw.sample(range(count), 2)
            if kind == COPY:
                a = -draw.randint(1, scratch)
            elif kind == MERGE and scratch and draw.random() < 0.2:
                b = -draw.randint(1, scratch)
            self.sets[a] = self.sets[b] | (self.sets[a] if kind != COPY else frozenset())
            self.sets[b] = self.sets[a if kind == BOTH else b]
            operations.append((a << 2 | kind, b))
        schedule = Schedule(np.array(operations, np.int32).reshape(-1, 2), range(count), range(count), scratch)
        return Step(schedule, self.width, RowSeeds.bits(np.arange(known, count), np.array(self.columns[known:], int)))

    def check(self, matrix, blocks=None):
        blocks = range(self.width) if blocks is None else blocks
        place = {block * 512 + bit: at * 512 + bit for at, block in enumerate(blocks) for bit in range(130)}
        rows = [{place[c] for c in self.sets[row] if c in place} for row in range(len(self.columns))]
        counts = matrix.column_counts().ravel()
        assert {c: counts[c] for c in np.flatnonzero(counts)} == Counter(c for row in rows for c in row)
        assert matrix.row_sums(len(rows)).tolist() == list(map(len, rows))
        words = matrix.read_rows(np.arange(len(rows))).swapaxes(0, 1).copy().reshape(len(rows), -1)
        assert [set(np.flatnonzero(np.unpackbits(row.view(np.uint8), bitorder="little"))) for row in words] == rows
        for column in (column for column in self.columns[::3] if column in place):
            assert matrix.read_column(column).tolist() == [k for k, row in enumerate(rows) if place[column] in row]


def check_references(matrix):
    """Assert that each set's count of references equals its users, and that the heap holds no other set."""
    for spine in matrix._spines:
        state = spine._state
        users = Counter([*state.rows[:, 0].tolist(), *state.trunk.added[: state.trunk.counters[1]].tolist()])
        del users[state.empty]
        headers = {address: (ctypes.c_int32 * 2).from_address(address) for address in users}
        assert {address: header[0] for address, header in headers.items()} == users
        least = sum(16 + 12 * header[1] for header in headers.values())
        assert least <= spine._slabs.in_use <= least * 9 / 8


def restored(state, blocks, threads):
    matrix = AdaptiveMatrix(threads)
    restore_matrix(state, blocks, NO_LIMIT, lambda method, *arguments: getattr(matrix, method)(*arguments))
    return matrix


@pytest.mark.parametrize("form", FORMS)
def test_random_steps_trials_and_restarts_equal_sets(form):
    seen = Counter()
    with tiny_live(form):
        for seed in range(150):
            draw = random.Random(seed)
            twin, matrix = Twin(draw), AdaptiveMatrix(draw.randint(1, 3))
            for _ in range(14):
                matrix.apply(twin.step())
                seen[matrix.keeps_row_sums] += 1
                if draw.random() < 0.3:
                    ahead = twin.copy()
                    matrix.begin_trial()
                    for _ in range(draw.randint(1, 2)):
                        matrix.apply(ahead.step())
                    ahead.check(matrix)
                    matrix.end_trial()
                if draw.random() < 0.2:
                    state, some = matrix.state(), sorted(draw.sample(range(twin.width), draw.randint(1, twin.width)))
                    twin.check(restored(state, some, 1), some)
                    matrix = restored(state, range(twin.width), draw.randint(1, 3))
                if draw.random() < 0.5:
                    twin.check(matrix)
                check_references(matrix)
                trunks = [spine._state.trunk for spine in matrix._spines]
                seen["branches"] += any(not t.levels[: t.counters[1], 3].all() for t in trunks)
            twin.check(matrix)
    assert seen[True] > 100 and (seen["branches"] > 100 if form == "spines" else seen[False] > 100)


def test_a_state_that_is_partly_dense_goes_on():
    """Such a state arises when the workers of a cluster have chosen different forms."""
    for seed in range(40):
        twin, dense, on_spines = Twin(random.Random(seed)), AdaptiveMatrix(), AdaptiveMatrix()
        twin.width = 2
        for _ in range(4):
            known, step = len(dense.block_ids + on_spines.block_ids), twin.step()
            dense.apply(step, [block for block in range(known, step.width) if block % 2])
            with tiny_live():
                on_spines._review_at_bytes = 0
                on_spines.apply(step, [block for block in range(known, step.width) if not block % 2])
        block_groups = dense.block_groups() + on_spines.block_groups()
        state = stored_matrix(
            dense._shape,
            block_groups,
            lambda m, block, *rest, both=(on_spines, dense): both[block % 2]._call(m, block, *rest),
        )
        matrix = restored(state, range(twin.width), 2)
        assert matrix._spines and matrix._dense.block_ids
        for form in (None, None, "to and fro", "to and fro"):
            with tiny_live(form) if form else nullcontext():
                matrix.apply(twin.step())
            twin.check(matrix)


@settings(max_examples=200)
@given(small_logs(), rules, st.integers(0, 99), st.sampled_from(FORMS))
def test_a_tracker_is_right_after_every_batch(log, rule, seed, form):
    with tiny_live(form):
        tracker, seen, streamed = ReachTracker(every=3, **rule), [], []
        for batch in split(log, seed):
            streamed += tracker.update(batch)
            seen += batch
            result, expected = tracker.result(), naive.components(seen, **rule)
            assert reach_of(result) == {node: len(members) for node, members in expected.items()}
            node = batch[0][0]
            assert result.out_component(node) == expected[node]
            assert result.in_component(node) == {other for other in expected if node in expected[other]}
            assert result.in_reach(node) == sum(node in members for members in expected.values())
    assert list(map(naive.brief, streamed)) == naive.snapshots(log, 3, **rule)[:-1]


def stream(tracker, log, size=5000):
    for at in range(0, len(log), size):
        tracker.update(log[at : at + size])
    return tracker._engine.live.matrix


@pytest.mark.parametrize("directed", [False, True])
def test_a_log_whose_nodes_come_and_go_takes_a_small_share_of_the_square(directed):
    log, tracker = generate(60_000, 500_000, model="heavy-tailed"), ReachTracker(directed=directed, retain=0)
    matrix = stream(tracker, log)
    assert list(tracker.result().table()) == list(reach(log, directed=directed).table())
    assert matrix.nbytes < len(tracker.result()) ** 2 / 8 / 8


def test_a_log_that_mixes_all_nodes_at_once_changes_back_to_dense_blocks():
    log, tracker = mixing(20_000, 120_000), ReachTracker(retain=0)
    assert stream(tracker, log[:30_000], 30_000).keeps_row_sums
    assert not stream(tracker, log[30_000:]).keeps_row_sums
    assert list(tracker.result().table()) == list(reach(log).table())


def test_memory_follows_the_state_and_not_the_length_of_the_stream():
    log, tracker, sizes = mixing(30_000, 1_500_000), ReachTracker(retain=0, memory="200MB"), []
    for at in range(0, len(log), 50_000):
        sizes.append(stream(tracker, log[at : at + 50_000]).nbytes)
    assert tracker.result().mean == 30_000 and max(sizes) > 80e6 and sizes[-1] < 5e6


def test_what_fits_the_budget_as_dense_blocks_is_never_refused():
    log, tracker = mixing(20_000, 120_000), ReachTracker(retain=0, memory="52MB")
    assert stream(tracker, log, len(log)).nbytes <= 52e6
    assert list(tracker.result().table()) == list(reach(log).table())


def test_the_worst_case_stops_at_the_budget_and_stays_stopped():
    tracker = ReachTracker(memory="20MB", retain=0)
    with pytest.raises(MemoryLimitError, match="outgrows the memory budget of 20 MB. Raise memory; or use method="):
        stream(tracker, mixing(30_000, 200_000))
    assert 10e6 < tracker._engine.matrix_bytes <= 20e6
    with pytest.raises(MemoryLimitError, match="outgrows"):
        tracker.result()


def test_a_trial_that_passes_the_budget_is_undone():
    with tiny_live():
        twin, matrix = Twin(random.Random(1)), AdaptiveMatrix(2)
        for _ in range(5):
            matrix.apply(twin.step())
        ahead, room = twin.copy(), 2 * matrix.nbytes
        matrix.begin_trial()
        with pytest.raises(MemoryLimitError, match="no room"):
            for _ in range(100):
                matrix.apply(replace(ahead.step(), limit=Limit(room, "no room")))
        matrix.end_trial()
        matrix.apply(twin.step())
    twin.check(matrix)
    check_references(matrix)
