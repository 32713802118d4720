"""This folder simulates outbreaks, in which contacts infect by chance and nodes recover, and chooses whom to protect.

A log, a spreading rule and a `Disease` come in. The sizes of outbreaks, each node's risk, and nodes to protect go out.

A *world* is one draw of all that is random: which events pass an infection on, how long each node is infectious, and
any random onset. A *run* is one outbreak in one world. A seed's *onset* is the time at which it becomes infectious.
(`Disease.seed` is another thing: the seed of the random numbers.) A *protected* node neither catches nor passes on.

The kernels simulate 512 runs at once. Each run is a *column*, which is one bit in a *line*: a cache line of 512 bits.
The columns are used in three ways:

- Without given seeds, the columns share a world, and each has another node as its seed.
- With given seeds, each column is a world of its own.
- To compare *candidates* for protection, the columns share a world, and each protects another node.

Start with `public.py`, and then read `simulating.py`.

- `public.py` has the functions and results that users see, and `charts.py` has their charts.
- `disease.py` declares the options of a disease.
- `scenario.py` turns a log and a disease into the arrays that the kernels take.
- `simulating.py` splits a simulation into tasks, and sums up their results.
- `protecting.py` chooses whom to protect.
- `worlds.py` has a kernel for each of the three ways.
- `spreading.py` runs the events for 512 columns.
- `random_numbers.py` generates the random numbers.
"""

from typing import TYPE_CHECKING

from .._base import lazy_exports

if TYPE_CHECKING:
    from .charts import charts_of_advice, charts_of_outbreak
    from .disease import Disease, OutbreakKeywords
    from .protecting import Advice, advise, check_budget
    from .public import Outbreak, Protection, outbreak, protect
    from .scenario import Scenario
    from .simulating import SimulationResult, simulate
else:
    __getattr__ = lazy_exports(__name__)
