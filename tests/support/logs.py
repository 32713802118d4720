"""Logs and settings for tests."""

import random
from dataclasses import replace

import numpy as np
from hypothesis import strategies as st
from timereach.operators import generate

LAYOUTS = ["edgelog", "evelog", "cas", "cet", "tgcsa", "ckd"]
rules = st.fixed_dictionaries({"directed": st.booleans(), "intervals": st.sampled_from(["start", "travel", "contact"])})
tied_rules = st.builds(dict, rules, ties=st.sampled_from(["strict", "chain"]))
chained_rules = st.builds(dict, rules, ties=st.just("chain"))


@st.composite
def any_rules(draw):
    """With ties of either kind, and perhaps a waiting limit."""
    rule = draw(tied_rules)
    return rule if rule["intervals"] == "contact" else {**rule, "max_wait": draw(st.sampled_from([None, None, 1, 3]))}


RULES = [{"directed": d, "intervals": i} for d in (False, True) for i in ("start", "travel", "contact")]


def random_log(seed, nodes=8, events=30, span=12, longest=4):
    """Sorted, with many ties, self-loops, duplicates and impulses."""
    draw = random.Random(seed)
    starts = sorted(draw.randint(-2, span) for _ in range(events))
    lengths = [0, 0, *range(longest + 1)]
    return [(f"n{draw.randrange(nodes)}", f"n{draw.randrange(nodes)}", t, t + draw.choice(lengths)) for t in starts]


def small_logs():
    sizes = st.integers(2, 14), st.integers(1, 40), st.sampled_from([0, 4, 12, 60]), st.sampled_from([0, 2, 9])
    return st.builds(random_log, st.integers(0, 10**6), *sizes)


def split(events, seed):
    """Cut a list into batches at random places."""
    draw, at = random.Random(seed), 0
    while at < len(events):
        size = draw.randint(1, max(1, len(events) // 3))
        yield events[at : at + size]
        at += size


def reach_of(result):
    return {row[0]: row[1] for row in result.table()}


def mixing(nodes, events):
    """Any two nodes are as likely to meet."""
    log, draw = generate(nodes, events), np.random.default_rng(0)
    return replace(
        log, source=draw.integers(0, nodes, events, np.int32), target=draw.integers(0, nodes, events, np.int32)
    )


def delayed(events, seed, share=0.3, most=15):
    """In an order of arrival in which some come up to `most` late."""
    draw = random.Random(seed)
    return sorted(events, key=lambda event: event[2] + draw.uniform(0, most) * (draw.random() < share))
