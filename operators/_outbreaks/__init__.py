"""Outbreaks with a chance for each contact and a recovery, and whom to protect."""

from typing import TYPE_CHECKING

from .._base import lazy_exports

if TYPE_CHECKING:
    from .charts import charts_of_advice, charts_of_outbreak
    from .disease import Disease, OutbreakKeywords
    from .protecting import Advice, advise, check_budget
    from .public import Outbreak, Protection, outbreak, protect
    from .setting import Setting
    from .simulating import Outcome, simulate
else:
    __getattr__ = lazy_exports(__name__)
