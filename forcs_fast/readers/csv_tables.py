"""CSV tables, as R and spreadsheets save them."""

import csv
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from forcs_fast.errors import nearest, quoted
from forcs_fast.readers.lines import GROUPED, Findings, Line, split_tokens

_DELIMITERS = ",;\t| "
_HEADER_SEARCH_LINES = 100
_COMMA_DECIMAL = re.compile(r"[+-]?(\d*|[1-9]\d{0,2}(\.\d{3})+),\d+([eE][+-]?\d+)?")
_POINT_DECIMAL = re.compile(r"[+-]?[\d,]*\.\d+([eE][+-]?\d+)?")
_POINT_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}(\.\d{3})+")
_SPREADSHEET_ERROR = re.compile(r"#[A-Z][A-Z/0-9]*[!?]?")  # such as #N/A or #REF!
_SPACE_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([ ']\d{3})+([.,]\d+)?")


@dataclass(frozen=True)
class Column:
    name: str
    aliases: tuple[str, ...] = ()
    numeric: bool = True
    required: bool = True  # else its items are empty where the file lacks it


def parse_csv(
    path: Path, lines: list[str], columns: Sequence[Column], findings: Findings
) -> list[Line] | None:
    """The rows, with their items in the order of `columns` and numbers with a decimal point.

    Gives None, and notes why, if there is no usable header.
    """
    header_index, delimiter, header = _find_header(lines, columns)
    head = Line(path, header_index + 1, header, findings)
    places = _place_columns(head, columns)
    if places is None:
        return None
    width = max(place for place, name in enumerate(header, 1) if name)
    try:
        records = [
            (header_index + 1 + number, fields)
            for number, fields in _records(lines[header_index + 1 :], delimiter)
            if any(fields) and not _is_comment(fields[0]) and fields != header
        ]
    except csv.Error as error:
        head.error(f"the table below is not valid CSV: {error}")
        return None
    # R's write.table puts row numbers first, with no heading over them.
    is_wider = all(len(fields) == width + 1 for _, fields in records)
    if is_wider and any(fields[-1] for _, fields in records):
        labels = [fields[0] for _, fields in records]
        if labels[0] == "1" and len(set(labels)) == len(labels) and all(map(str.isdigit, labels)):
            records = [(number, fields[1:]) for number, fields in records]
    rows = []
    for number, fields in records:
        items = [fields[place] if 0 <= place < len(fields) else "" for place in places]
        row = Line(path, number, items, findings)
        later_lines = (line for field in fields if "\n" in field for line in field.split("\n")[1:])
        if any(line.count(delimiter) >= len(columns) - 2 for line in later_lines):
            row.error("a quote opened here is not closed, and takes in the rows below")
        elif any(fields[width:]):
            row.error(f"found {len(fields)} fields, expected {width} as in the header", "fields")
        else:
            rows.append(row)
    numeric = [index for index, column in enumerate(columns) if column.numeric]
    _settle_decimal_marks(rows, numeric, delimiter)
    return rows


def _records(lines: list[str], delimiter: str) -> Iterator[tuple[int, list[str]]]:
    if delimiter == " ":
        yield from enumerate(map(split_tokens, lines), 1)
        return
    reader = csv.reader((line + "\n" for line in lines), delimiter=delimiter, skipinitialspace=True)
    number = 1
    for fields in reader:
        yield number, [field.strip() for field in fields]
        number = reader.line_num + 1


def _is_comment(field: str) -> bool:
    return field.startswith((">>", "<<", "#")) and not _SPREADSHEET_ERROR.fullmatch(field)


def _key(name: str) -> str:
    """A heading without case, punctuation or a unit in brackets."""
    return re.sub(r"\(.*\)|\[.*\]|[\W_]", "", name.casefold())


def _keys(column: Column) -> set[str]:
    return {_key(name) for name in (column.name, *column.aliases)}


def _find_header(lines: list[str], columns: Sequence[Column]) -> tuple[int, str, list[str]]:
    """The line and delimiter that give the most known headings."""
    wanted = [_keys(column) for column in columns]
    best: tuple[int, str, list[str]] = (0, ",", [])
    most = -1
    for index, line in enumerate(lines[:_HEADER_SEARCH_LINES]):
        for delimiter in _DELIMITERS:
            if delimiter == " " and re.search("[,;|:]", line):
                continue  # a title that mentions the columns
            try:
                fields = next(_records([line], delimiter), (0, []))[1]
            except csv.Error:
                continue
            headings = {_key(field[:200]) for field in fields}
            score = sum(bool(keys & headings) for keys in wanted)
            if score > most:
                best, most = (index, delimiter, fields), score
            if score == len(columns):
                return best
    return best


def _place_columns(head: Line, columns: Sequence[Column]) -> list[int] | None:
    errors_before = head.findings.errors.count
    headings = [_key(name[:200]) for name in head.tokens]
    known = set().union(*map(_keys, columns))
    others = [name for name in head.tokens[:200] if _key(name[:200]) not in known]
    places = []
    for column in columns:
        found = [place for place, heading in enumerate(headings) if heading in _keys(column)]
        places.append(found[0] if found else -1)
        if len(found) > 1:
            head.error(f"the header has {len(found)} columns for {column.name}, expected one")
        elif not found and column.required:
            near = nearest(column.name, others)
            head.error(
                f"found no column {quoted(column.name)}, expected a header with "
                + ", ".join(each.name for each in columns if each.required)
                + (f"; is it {quoted(near)}?" if near else "")
            )
        elif not found and (near := nearest(column.name, others, cutoff=0.8)):
            head.warn(f"the column {quoted(near)} has no effect; is it {quoted(column.name)}?")
    return places if head.findings.errors.count == errors_before else None


def _settle_decimal_marks(rows: list[Line], numeric: list[int], delimiter: str) -> None:
    """Decide from the whole table what commas and points in numbers mean, and rewrite them."""
    items = ((row, index) for row in rows for index in numeric)
    marked = [(row, at) for row, at in items if not row.tokens[at].isdecimal() and row.tokens[at]]
    comma = point = doubtful = None
    for row, index in marked:
        if _SPACE_GROUPED.fullmatch(row.tokens[index]):
            _rewrite(row, index, re.sub("[ ']", "", row.tokens[index]))
        text = row.tokens[index]
        if GROUPED.fullmatch(text) and "." not in text:
            doubtful = doubtful or (text.count(",") == 1 and (row, text))
        elif _POINT_GROUPED.fullmatch(text):
            doubtful = doubtful or (delimiter == ";" and (row, text))
        elif _COMMA_DECIMAL.fullmatch(text):
            comma = comma or (row, text)
        elif _POINT_DECIMAL.fullmatch(text):
            point = point or (row, text)
    if comma and point:
        comma[0].error(
            f"found the decimal comma in {quoted(comma[1])} and, on line {point[0].line_number}, "
            f"the decimal point in {quoted(point[1])}; expected one kind throughout"
        )
    elif doubtful and not (comma or point) and delimiter == ",":
        # Programs that separate fields with commas nearly always write decimal points.
        doubtful[0].warn(f"the comma in {quoted(doubtful[1])} is taken to group thousands")
    elif doubtful and not (comma or point):
        doubtful[0].error(
            f"{quoted(doubtful[1])} is ambiguous: its mark may start decimals or group thousands, "
            "and no other number in the file tells. Save it with commas between fields, decimal "
            "points and no thousands marks"
        )
    if comma:
        for row, index in marked:
            text = row.tokens[index]
            if _COMMA_DECIMAL.fullmatch(text) or _POINT_GROUPED.fullmatch(text):
                _rewrite(row, index, text.replace(".", "").replace(",", "."))


def _rewrite(row: Line, index: int, text: str) -> None:
    row.tokens = [*row.tokens[:index], text, *row.tokens[index + 1 :]]
