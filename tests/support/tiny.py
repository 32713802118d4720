"""Sizes forced so small that every change-over and clean-up happens on a few nodes."""

from contextlib import contextmanager

import pytest
from timereach.operators._matrix.live import adaptive, conversion, slabs, spine
from timereach.operators._matrix.replay import counting, cover

FORMS = "spines", "to and fro"


def prefer_spines(set_to):
    set_to(adaptive, "SMALL_BYTES", 0)
    set_to(adaptive, "_CHANGE_COST", 1e99)


def shrink(set_to, form="spines"):
    """`spines` leaves dense blocks at once and for good. `to and fro` changes over whenever it may."""
    prefer_spines(set_to)
    if form == "to and fro":
        set_to(adaptive, "SMALL_BYTES", 200)
        set_to(adaptive, "_CHANGE_COST", 0)
    set_to(adaptive, "_GROWTH", 0.9)
    set_to(adaptive, "_LOOK_COST", 0)
    set_to(adaptive, "_WORTH_CHANGING", 1e9)
    set_to(adaptive, "STRETCH", 7)
    set_to(adaptive, "_WORTH_A_THREAD", 3)
    set_to(spine, "TIDY_AFTER", -(10**9))
    set_to(spine, "WASTED_BYTES", -(10**9))
    set_to(spine, "PART_BYTES", 200)
    set_to(slabs, "SLAB_BYTES", 0)
    set_to(slabs, "_AT_LEAST", 1)
    for module in (spine, conversion):
        set_to(module, "LINES_AT_ONCE", 5)


@contextmanager
def tiny_live(form="spines"):
    with pytest.MonkeyPatch.context() as patch:
        shrink(patch.setattr, form)
        yield


@contextmanager
def tiny_replay(columns=2, live=False, plan=0):
    """Every replay goes by a `plan`'s spine, with so many columns a block. Snapshots are made `live`, or apart."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(cover, "BLOCK_COLUMNS", columns)
        patch.setattr(cover.Covering, "cost", -1)
        patch.setattr(cover.Covering, "plans", lambda *given, plans=cover.Covering.plans: [list(plans(*given))[plan]])
        patch.setattr(counting, "PLANNING_COST", -1e-9)
        patch.setattr(counting, "LIVE_COST", -1e9 if live else 1e9)
        yield
