"""A LANDIS-II text file as sections: a line that starts with a keyword, and the rows below it."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from forcs_fast.errors import nearest, quoted, suggestion
from forcs_fast.readers.lines import Findings, Line

_TYPO_LIKENESS = 0.82


@dataclass(frozen=True)
class TextFile:
    """A file's lines that hold anything, after its `LandisData` line."""

    path: Path
    title: str  # the value of `LandisData`
    lines: list[Line]
    findings: Findings

    def error(self, message: str, topic: str = "") -> None:
        self.findings.errors.add(self.path, None, message, topic)

    def warn(self, message: str, topic: str = "") -> None:
        self.findings.warnings.add(self.path, None, message, topic)


@dataclass(frozen=True)
class Section:
    head: Line
    rows: list[Line] = field(default_factory=list)


class Sections:
    """Keywords may come in any order and letter case, each once."""

    def __init__(
        self,
        file: TextFile,
        keywords: Iterable[str],
        *,
        aliases: Mapping[str, str] | None = None,
        lines: Sequence[Line] | None = None,
    ) -> None:
        """Split `lines`, or else the whole file. `aliases` maps other spellings to keywords."""
        self.file = file
        self.keywords = tuple(keywords)
        self._found: dict[str, Section] = {}
        self._first = lines[0] if lines else None
        lines = file.lines if lines is None else lines
        known = {keyword.casefold(): keyword for keyword in self.keywords}
        known |= {alias.casefold(): keyword for alias, keyword in (aliases or {}).items()}
        present = {known.get(line.tokens[0].casefold()) for line in lines}
        absent = [keyword for keyword in self.keywords if keyword not in present]
        typos: dict[str, str | None] = {}
        current = None
        for line in lines:
            word = line.tokens[0]
            keyword = known.get(word.casefold())
            if keyword is None and len(line) <= 2 and len(word) > 5 and word[0].isalpha():
                if word not in typos:
                    typos[word] = nearest(word, absent, _TYPO_LIKENESS)
                if keyword := typos[word]:  # take it as meant, so that its rows can be checked
                    line.reject(0, "a keyword", f"; did you mean {quoted(keyword)}?", fold=False)
            if keyword in self._found:
                line.error(f"{keyword} was given on line {self._found[keyword].head.line_number}")
                current = Section(line)
            elif keyword:
                current = self._found[keyword] = Section(line)
            elif current:
                current.rows.append(line)
            else:
                self.reject_rows([line])

    def __contains__(self, keyword: str) -> bool:
        return keyword in self._found

    def section(self, keyword: str) -> Section:
        """A required section. If it is missing, notes that and gives an empty stand-in."""
        if keyword in self._found:
            return self._found[keyword]
        (self._first or self.file).error(f"{keyword} is missing")
        return Section(Line(self.file.path, 0, [keyword], Findings()))

    def value(self, keyword: str) -> Line:
        """A required line of a keyword and one value, which is its item 1."""
        section = self.section(keyword)
        self.reject_rows(section.rows)
        if len(section.head) > 2:
            section.head.has_length(2, what=f"{keyword} and a value, in quotes if it has spaces")
        return section.head

    def optional(self, keyword: str) -> Line | None:
        return self.value(keyword) if keyword in self else None

    def table(self, keyword: str, *, required: bool = True) -> list[Line]:
        """The rows below a keyword that stands alone."""
        if keyword not in self and not required:
            return []
        section = self.section(keyword)
        section.head.has_length(1, what=f"{keyword} alone, with its rows below")
        return section.rows

    def row(self, keyword: str, *lengths: int, what: str) -> Line:
        """The one row of a table, with one of these numbers of items."""
        rows = self.table(keyword)
        self.reject_rows(rows[1:])
        if rows and rows[0].has_length(*lengths, what=what):
            return rows[0]
        if not rows and keyword in self:
            self._found[keyword].head.error(f"{keyword} needs a row below it: {what}")
        return Line(self.file.path, 0, [], Findings())

    def reject_rows(self, rows: Iterable[Line]) -> None:
        """Note rows that stand where only a keyword can."""
        for count, line in enumerate(rows):
            hint = suggestion(line.tokens[0], self.keywords) if count < 20 else ""
            line.reject(0, "a keyword", hint, fold=not hint)
