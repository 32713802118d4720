"""Outbreaks beside a simulation of one run at a time, which also judges whom to protect."""

import math
import os
import sys
import time
from unittest import mock

import numpy as np
import one_run_at_a_time as baseline
from harness import TIMEREACH, best, loaded, process, spell
from timereach.operators import outbreak, protect

ONE_THREAD = {"TIMEREACH_THREADS": "1"}
# A chance, and the mean infectious time as a share of the log's span.
DISEASES = {
    "CollegeMsg.txt.gz": (0.1, 1 / 5),
    "hospital_lyon_contacts.dat.gz": (0.01, 1 / 2),
    "SFHH_tij.dat.gz": (0.02, 1 / 2),
}


class Case:
    def __init__(self, logs, name):
        self.events = loaded(logs(name))
        self.nodes = len(self.events.nodes)
        self.span = int(self.events.start[-1] - self.events.start[0])
        chance, share = DISEASES[name]
        self.model = {
            "chance": chance,
            "infectious": int(share * self.span),
            "recovery": "exponential",
            "onset": "random",
        }
        self.network = baseline.network_of(self.events)

    def by_baseline(self, runs, protected=()):
        """The mean size and its standard error."""
        mask = np.isin(np.arange(self.nodes), protected)
        disease = self.model["chance"], self.model["infectious"]
        sizes = baseline.sizes(self.network, self.span, *disease, runs // self.nodes * self.nodes, mask)
        return sizes.mean(), sizes.std() / math.sqrt(len(sizes))


@mock.patch.dict(os.environ, ONE_THREAD)
def every_seed(logs):
    for name, runs in (("CollegeMsg.txt.gz", 2000), ("hospital_lyon_contacts.dat.gz", 20_000)):
        case = Case(logs, name)
        seconds, ours = best(lambda case=case, runs=runs: outbreak(case.events, runs=runs, **case.model), 3)
        their_runs = 40_000 // case.nodes * case.nodes
        their_seconds, (mean, error) = best(lambda case=case: case.by_baseline(40_000), 2)
        rate, their_rate = runs * case.nodes / seconds, their_runs / their_seconds
        print(
            f"{name}: {rate:,.0f} runs a second; baseline {their_rate:,.0f} = {rate / their_rate:.0f}x; "
            f"means {ours.mean:.2f} ± {ours.error:.2f} and {mean:.2f} ± {error:.2f}"
        )
        if abs(ours.mean - mean) > 4 * math.hypot(ours.error, error):
            sys.exit("The means differ.")


def large(logs):
    path = logs("sx-mathoverflow.txt.gz")
    drawn = "--infectious", "470d", "--recovery", "exponential", "--onset", "random"
    for label, flags in (("with the same kind of disease", drawn), ("with no recovery", ())):
        done = process(TIMEREACH, "outbreak", path, "--chance", 0.1, "--runs", 100, *flags, env=ONE_THREAD)
        print(f"{path.name}, 100 runs of each seed, {label}: {spell(done.seconds)}, {done.megabytes:,.0f} MB")


@mock.patch.dict(os.environ, ONE_THREAD)
def protection(logs):
    for name in DISEASES:
        case = Case(logs, name)
        began = time.perf_counter()
        chosen = protect(case.events, budget=10, **case.model).table()["node"]
        seconds = time.perf_counter() - began
        by_degree = np.argsort(-np.diff(case.network.first_link), kind="stable")[:10]
        ours, theirs = (case.by_baseline(200_000, nodes) for nodes in (case.events.nodes.codes(chosen), by_degree))
        print(
            f"{name}: chosen in {spell(seconds)}; mean size {ours[0]:.2f} ± {ours[1]:.2f}, "
            f"by degree {theirs[0]:.2f} ± {theirs[1]:.2f} = {ours[0] / theirs[0]:.2f}x",
            flush=True,
        )


PARTS = (every_seed, large, protection)
