"""This module shapes how the command line explains itself: its help, and its answer to a mistake."""

from __future__ import annotations

import argparse
import shlex
import shutil
import sys
import textwrap
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NoReturn

from ...operators._base import nearest

Add = Callable[..., argparse.Action]  # adds a flag to a group, as `add_argument` does

_SYNONYMS = {"reach": "replay", "--output": "--out", "-o": "--out"}  # what users type, and what they mean
_NOTATION = {
    "C": "C is a column: a header name, a JSON key, or a number from 1.",
    "T": "T is a time as the log writes it, or an ISO 8601 date.",
    "D": "D is a duration: a number in the log's own unit, or with a unit, as in 90s, 15m, 1h or 7d.",
}
_LONGEST_COMMAND = 14  # the columns that the longest command's name takes, with its indent
_WIDEST = 100  # the most columns that help takes


class _HelpFormatter(argparse.RawDescriptionHelpFormatter):
    """A help formatter that leaves an example as it is written, so that it can be copied."""

    def __init__(self, prog: str) -> None:
        super().__init__(prog, max_help_position=26, width=_width())
        self._action_max_length = _LONGEST_COMMAND  # argparse forgets the commands' indent, and would break lines


class _SingleValue(argparse.Action):
    """Keeps the last value of a flag, as argparse does, and notes each value so that the parser can warn."""

    def __call__(self, parser: Any, namespace: argparse.Namespace, values: Any, option_string: Any = None) -> None:
        setattr(namespace, self.dest, values)
        if self.option_strings:
            written = str(values).removesuffix(".0") if isinstance(values, float) else str(values)
            parser.given_values.setdefault(self.option_strings[0], []).append(written)


class Parser(argparse.ArgumentParser):
    """A parser whose help ends in an example, and whose errors name the nearest match.

    It warns of any flag that takes one value, and was given several.
    """

    def __init__(self, *, example: str, description: str, **options: Any) -> None:
        super().__init__(
            description=_wrapped(description),
            formatter_class=_HelpFormatter,
            allow_abbrev=False,
            add_help=False,
            **options,
        )
        self.example = example
        self.given_values: dict[str, list[str]] = {}  # by flag, for those that take one value
        self._typed: Sequence[str] = ()
        for default_action in (None, "store"):
            self.register("action", default_action, _SingleValue)

    @property
    def flags(self) -> list[str]:
        return [flag for action in self._actions for flag in action.option_strings if flag.startswith("--")]

    def format_help(self) -> str:
        letters = {action.metavar for action in self._actions}
        notation = [_wrapped(meaning) for letter, meaning in _NOTATION.items() if letter in letters]
        example = "example:\n" + textwrap.indent(self.example, "  ")
        self.epilog = "\n\n".join(filter(None, ["\n".join(notation), example]))
        return super().format_help()

    def error(self, message: str) -> NoReturn:
        mistyped = [flag for flag in _flags_among(self._typed) if flag not in ("-h", *self.flags)]
        if "required" in message and mistyped:  # the mistyped flag is likely the one that is missing
            message = self.unknown_flag_message(mistyped[0])
        self.exit(2, f"{self.format_usage()}{self.prog}: error: {message}\nSee `{self.prog} --help`.\n")

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:  # type: ignore - overloaded
        """Parse the arguments, and refuse unknown ones here, as only this parser can say what would have been right."""
        self._typed = sys.argv[1:] if args is None else args
        self.given_values = {}
        options, unknown = super().parse_known_args(args, namespace)
        if flags := _flags_among(unknown):
            self.error(self.unknown_flag_message(flags[0]))
        if unknown:
            self._take_trailing_nodes(options, unknown)
        self._warn_of_dropped_values()
        return options, []

    def _warn_of_dropped_values(self) -> None:
        for flag, values in self.given_values.items():
            if len(set(values)) > 1:
                from .console import warn  # imported late, so that help is quick

                *earlier, last = map(shlex.quote, values)
                warn(f"{flag} takes one value, but was given {', '.join(earlier)} and {last}. {last} is used.")

    def _take_trailing_nodes(self, options: argparse.Namespace, words: list[str]) -> None:
        """Take the words after the flags as the nodes, or refuse them. argparse allows this only in newer Pythons."""
        if getattr(options, "nodes", None) != [] or hasattr(options, "query"):
            self.error(
                f"{words[0]!r} was not expected. Put logs and nodes before the flags, and quote a value with spaces."
            )
        options.nodes = [word for word in words if word != "--"]

    def unknown_flag_message(self, flag: str) -> str:
        return f"There is no flag {flag} here.{_hint(flag, self.flags)}"

    def _check_value(self, action: argparse.Action, value: Any) -> None:
        """Refuse a value that is not among the choices, and name the nearest. This overrides a hook of argparse."""
        if action.choices is not None and value not in action.choices:
            name = action.option_strings[0] if action.option_strings else f"The {action.dest}"
            choices = ", ".join(action.choices)
            self.error(f"{name} is {value!r}.{_hint(value, action.choices)} Choose one of {choices}.")


class CommandParser(Parser):
    """The parser of one command. Its `common` flags are listed first, whichever group they are added to.

    `define` adds its flags when they are first needed. `commands` holds the parsers of all commands, so that an error
    can say which of them has a flag.
    """

    def __init__(
        self,
        *,
        common: Sequence[str],
        commands: Mapping[str, CommandParser],
        define: Callable[[CommandParser], None],
        **options: Any,
    ) -> None:
        super().__init__(**options)
        self._common = common
        self._commands = commands
        self._define: Callable[[CommandParser], None] | None = define
        self._groups: dict[str, Any] = {}
        self.argument = self._group("arguments").add_argument
        self.common_group = self._group("common flags")

    def group(self, title: str, note: str | None = None) -> Add:
        """Return a function that adds flags under a title. Groups are listed in the order of their first mention."""
        own = self._group(title, note)

        def add(flag: str, **options: Any) -> argparse.Action:
            return (self.common_group if flag in self._common else own).add_argument(flag, **options)

        return add

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:  # type: ignore - overloaded
        self.add_flags()
        return super().parse_known_args(args, namespace)

    def add_flags(self) -> None:
        """Add the flags, unless that has been done, and a usage line that shows only the required ones."""
        if self._define is None:
            return
        self._define(self)
        self._define = None
        self._group("help").add_argument("-h", "--help", action="help", help="show this text")
        words = [_format_positional(action) for action in self._actions if not action.option_strings]
        words += [
            f"{one.option_strings[0]} {one.metavar}" for one in self._actions if one.option_strings and one.required
        ]
        self.usage = " ".join(["%(prog)s", *words, *["[flags]"] * (len(self.flags) > 1)])

    def unknown_flag_message(self, flag: str) -> str:
        for command in self._commands.values():
            command.add_flags()
        owners = [name for name, command in self._commands.items() if flag in command.flags]
        if not owners:
            return super().unknown_flag_message(flag)
        return f"There is no flag {flag} here. It belongs to: {', '.join(owners)}."

    def _group(self, title: str, note: str | None = None) -> Any:
        if title not in self._groups:
            self._groups[title] = self.add_argument_group(title, note)
        return self._groups[title]


def _width() -> int:
    return min(max(shutil.get_terminal_size().columns - 2, 40), _WIDEST)


def _wrapped(text: str) -> str:
    return textwrap.fill(text, _width())


def _format_positional(argument: argparse.Action) -> str:
    """Return a positional argument as the usage line shows it, such as "[NODE...]"."""
    forms: dict[Any, str] = {"+": "{}...", "*": "[{}...]", "?": "[{}]"}
    return forms.get(argument.nargs, "{}").format(argument.metavar)


def _flags_among(words: Iterable[str]) -> list[str]:
    return [word.partition("=")[0] for word in words if word.startswith("-") and word.lstrip("-")[:1].isalpha()]


def _hint(typed: str, names: Iterable[str]) -> str:
    """Return " Did you mean ...?" with the name that `typed` most likely stands for, or else ""."""
    by_letters = {name.lstrip("-"): name for name in names}  # dashes would make all flags look alike
    letters = typed.lstrip("-")
    begun = [name for name in by_letters if len(letters) > 1 and name.startswith(letters)]
    meant = by_letters.get(begun[0] if len(begun) == 1 else nearest(letters, by_letters) or "")
    if _SYNONYMS.get(typed) in by_letters.values():
        meant = _SYNONYMS[typed]
    return "" if meant is None else f" Did you mean {meant}?"
