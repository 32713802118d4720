"""Words that many messages share: counts, and what a mistyped name may have meant."""

from collections.abc import Iterable

_ALIKE = 0.65  # the least share of their letters that two names have in common
_LONGEST_COMPARED = 100  # characters; comparing takes the square of that


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def nearest(typed: str, names: Iterable[str]) -> str | None:
    """The name that is most like the typed one, in any letter case, if one is alike enough."""
    from difflib import SequenceMatcher

    def likeness(name: str) -> tuple[float, float]:
        """In order, and then in any order, which favours a swap of two letters."""
        matcher.set_seq1(name[:_LONGEST_COMPARED].casefold())
        in_any_order = matcher.quick_ratio()
        in_order = matcher.ratio() if in_any_order >= _ALIKE else 0
        return in_order, in_any_order

    matcher = SequenceMatcher(b=typed[:_LONGEST_COMPARED].casefold())
    best = max(names, key=likeness, default=None)
    return best if best and likeness(best)[0] >= _ALIKE else None


def did_you_mean(name: str | None) -> str:
    """A sentence to follow another, or nothing."""
    return "" if name is None else f" Did you mean {name!r}?"
