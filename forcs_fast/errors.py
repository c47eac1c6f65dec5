"""What goes wrong, said so that a user can mend it."""

import difflib
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

_MOST_SHOWN = 200
_MOST_LINES_NAMED = 5


class InputError(ValueError):
    """Bad input or usage. The message lists every problem found, one a line."""


class RunError(RuntimeError):
    """A run could not go on, though its input is good: a full disk, for one."""


@dataclass
class _Problem:
    path: Path | None
    message: str
    lines: list[int]
    count: int = 1

    def __str__(self) -> str:
        place = f"{self.path}, line {self.lines[0]}" if self.lines else self.path
        text = f"{place}: {self.message}" if place else self.message
        if self.count == 1:
            return text
        others = ", ".join(map(str, self.lines[1:]))
        more = ", ..." if self.count > len(self.lines) else ""
        return f"{text} ({self.count - 1} more like it{f': line {others}{more}' if others else ''})"


class Problems:
    """A list of problems, in which those with the same file and topic fold into one line."""

    def __init__(self) -> None:
        self._found: dict[tuple[Path | None, str], _Problem] = {}
        self.count = 0

    def add(self, path: Path | None, line: int | None, message: str, topic: str = "") -> None:
        self.count += 1
        problem = self._found.get((path, topic or message))
        if problem is None:
            self._found[path, topic or message] = _Problem(path, message, [line] if line else [])
            return
        problem.count += 1
        if (
            line
            and problem.lines
            and line not in problem.lines
            and len(problem.lines) <= _MOST_LINES_NAMED
        ):
            problem.lines.append(line)

    def messages(self) -> tuple[str, ...]:
        problems = list(self._found.values())
        shown = [str(problem) for problem in problems[:_MOST_SHOWN]]
        if len(problems) > _MOST_SHOWN:
            shown.append(f"... and {len(problems) - _MOST_SHOWN} more problems")
        return tuple(shown)


def quoted(text: str) -> str:
    """`text` in quotes, shortened, and with nothing that a terminal would act on."""
    shown = "".join(letter if letter.isprintable() else "?" for letter in text[:120])
    return f'"{shown}{"..." if len(text) > 120 else ""}"'


def nearest(word: str, names: Iterable[str], cutoff: float = 0.5) -> str | None:
    """The name most like `word`, if any is close."""
    folded = {name.casefold(): name for name in names}
    matches = difflib.get_close_matches(word[:200].casefold(), folded, n=1, cutoff=cutoff)
    return folded[matches[0]] if matches else None


def suggestion(word: str, names: Iterable[str]) -> str:
    """The end of a message about an unknown `word`: the nearest valid name, if any is close."""
    name = nearest(word, names)
    return f"; did you mean {quoted(name)}?" if name else ""


def missing_extra(extra: str, purpose: str) -> InputError:
    """The error for an optional dependency that is not installed."""
    return InputError(
        f'{purpose} needs the "{extra}" extra. In your copy of forcs-fast, run: '
        f'python -m pip install ".[{extra}]"'
    )
