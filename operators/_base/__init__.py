"""This folder holds what every other one builds on: errors, messages, options and late imports.

Nothing here loads numpy, so that asking for help is quick. An *option* is a choice that is declared once, as a field of
a dataclass. A *setting* is any keyword that a message names. The command line shows both as flags.

Start with `errors.py`.

- `errors.py` defines the exceptions and the warning that timereach raises on purpose.
- `messages.py` builds texts that remember which of their words are settings.
- `options.py` declares options, checks their values, and shows them in signatures and docstrings.
- `wording.py` words counts, and suggests what a mistyped name meant.
- `lazy.py` delays imports until their first use.
- `annotations.py` names the types of public parameters.
"""

from .annotations import Length, NodeId, NodeIds, Time
from .errors import InputError, MemoryLimitError, TimereachError, TimereachWarning, UnknownNodeError, UsageError
from .lazy import lazy_exports, optional_module
from .messages import Setting, joined, phrase, setting, text_of, with_settings_as
from .options import Option, check_range, option, options_of, saved_options, validate_options, with_options
from .wording import counted, did_you_mean, nearest
