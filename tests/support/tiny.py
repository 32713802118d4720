"""These helpers make the matrix's thresholds so small that every change of form and clean-up happens on a few nodes."""

from contextlib import contextmanager

import pytest
from timereach.operators._matrix.live import adaptive, conversion, slabs, spine
from timereach.operators._matrix.replay import counting, cover

FORMS = "spines", "to and fro"


def prefer_spines(set_to):
    """Make a live matrix use spines from the start, and never leave them for the sake of speed.

    `set_to` is `setattr`, or a monkeypatch's.
    """
    set_to(adaptive, "SMALL_BYTES", 0)
    set_to(adaptive, "_CHANGE_COST", 1e99)


def shrink(set_to, form="spines"):
    """Shrink all thresholds of the live matrix, for one of the `FORMS`.

    With `spines` it leaves dense blocks at once and for good. With `to and fro` it changes its form whenever it may.
    """
    prefer_spines(set_to)
    if form == "to and fro":
        set_to(adaptive, "SMALL_BYTES", 200)
        set_to(adaptive, "_CHANGE_COST", 0)
    set_to(adaptive, "_GROWTH", 0.9)
    set_to(adaptive, "_REVIEW_COST", 0)
    set_to(adaptive, "_WORTH_CHANGING", 1e9)
    set_to(adaptive, "CHUNK_OPERATIONS", 7)
    set_to(adaptive, "_WORTH_A_THREAD", 3)
    set_to(spine, "COLLECT_AFTER", -(10**9))
    set_to(spine, "WASTED_BYTES", -(10**9))
    set_to(spine, "PART_BYTES", 200)
    set_to(slabs, "SLAB_BYTES", 0)
    set_to(slabs, "_LEAST_MULTIPLE", 1)
    for module in (spine, conversion):
        set_to(module, "LINES_AT_ONCE", 5)


@contextmanager
def tiny_live(form="spines"):
    with pytest.MonkeyPatch.context() as patch:
        shrink(patch.setattr, form)
        yield


@contextmanager
def tiny_replay(columns=2, live=False, plan=0):
    """Make every replay count with a cover, by the plan with this index, in blocks of so many `columns`.

    Snapshots come from the live matrix if `live`, and otherwise each from a replay of its own.
    """
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(cover, "BLOCK_COLUMNS", columns)
        patch.setattr(cover.CoverPlan, "cost", -1)
        patch.setattr(cover.CoverPlan, "plans", lambda *given, plans=cover.CoverPlan.plans: [list(plans(*given))[plan]])
        patch.setattr(counting, "PLANNING_COST", -1e-9)
        patch.setattr(counting, "LIVE_COST", -1e9 if live else 1e9)
        yield
