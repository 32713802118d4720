"""This module words what many messages share: counts, and what a mistyped name may have meant."""

from collections.abc import Iterable

_LEAST_LIKENESS = 0.65  # the least share of their letters that two names have in common
_LONGEST_COMPARED = 100  # the most characters to compare, as the time grows with the square of the length


def counted(number: int, noun: str) -> str:
    """Return a number with its noun, such as "1 node" or "1,200 nodes"."""
    return f"{number:,} {noun}{'s' * (number != 1)}"


def nearest(typed: str, names: Iterable[str]) -> str | None:
    """Return the name that is most like the typed one, ignoring letter case, or None if none is alike enough."""
    from difflib import SequenceMatcher

    def likeness(name: str) -> tuple[float, float]:
        """Return the share of letters that match in order, and the share that match in any order.

        The second breaks ties, in favour of a name that differs by a swap of two letters.
        """
        matcher.set_seq1(name[:_LONGEST_COMPARED].casefold())
        in_any_order = matcher.quick_ratio()
        in_order = matcher.ratio() if in_any_order >= _LEAST_LIKENESS else 0
        return in_order, in_any_order

    matcher = SequenceMatcher(b=typed[:_LONGEST_COMPARED].casefold())
    best = max(names, key=likeness, default=None)
    return best if best and likeness(best)[0] >= _LEAST_LIKENESS else None


def did_you_mean(name: str | None) -> str:
    """Return a sentence that suggests `name`, with a leading space. Return "" if there is no name."""
    return "" if name is None else f" Did you mean {name!r}?"
