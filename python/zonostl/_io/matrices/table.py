"""CSV and whitespace-separated text, as spreadsheets and people write them."""

import csv
import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress, count

import numpy as np

from zonostl._errors import ZonostlError
from zonostl._files.documents import brief
from zonostl._files.limits import MAX_TEXT_NUMBERS, check_limit
from zonostl._io.matrices.decimals import DECIMAL_FIX, Rows, decimal_mark, respelled
from zonostl._io.matrices.numbers import is_number, numbered_lines, parse_number, plain_numbers
from zonostl._model.arrays import Array

# A number, a mistyped one, or what programs write in place of one: never part of a header.
_VALUE = re.compile(
    r"[+-]?[.,]?[0-9].*|[+-]?(nan|inf|infinity|∞|n/?a|null|none|true|false)|#[A-Z/0]+[!?]?|#+|[-?=]",
    re.IGNORECASE,
)
_CELLS = "cells (use .npz or .mat for such a matrix)"
_COMMENT = re.compile(r"\s*(%|//|```|#(?!N/A|[A-Z/0]+[!?]|#+[,;\t]))")
_SEPARATOR_HINT = re.compile(r'"?sep=(.)"?\s*', re.IGNORECASE)
_MAYBE_DECIMAL_COMMA = re.compile(r"[+-]?[0-9]++(,[0-9]++)?([eE][+-]?[0-9]++)?")


@dataclass(frozen=True)
class Expected:
    """What the rest of the problem says about a matrix's size; it settles ambiguous text."""

    rows: int | None = None
    columns: int | None = None
    square: bool = False
    length: int | None = None
    """For a vector, which may be written as a row or a column."""
    names: tuple[Sequence[str], ...] = ()
    """The names of the states, inputs and outputs, whose order labels must not contradict."""

    def fits(self, rows: int, columns: int) -> bool:
        if self.length is not None:
            return 1 in (rows, columns) and rows * columns == self.length
        fits_sides = self.rows in (None, rows) and self.columns in (None, columns)
        return fits_sides and (rows == columns or not self.square)


def parse_table(text: str, expected: Expected, decimal: str | None) -> tuple[Array, list[str]]:
    """The matrix, and notes on what was skipped."""
    # Before any slow step; a cell may hold a decimal comma as well as its delimiter.
    check_limit(sum(map(text.count, ",;\t")) // 2, MAX_TEXT_NUMBERS, _CELLS)
    lines = [entry for entry in numbered_lines(text) if not _COMMENT.match(entry[1])]
    hint = _SEPARATOR_HINT.fullmatch(lines[0][1]) if lines else None
    if hint:
        del lines[0]
    delimiter = hint[1] if hint else _delimiter([line for _, line in lines[-20:]])
    rows = _without_margins(_split(lines, delimiter))
    if not any(_VALUE.fullmatch(cell) for _, cells in rows for cell in cells):
        raise ZonostlError("the file holds no numbers")
    notes: list[str] = []
    start = _count_headers(rows, delimiter, notes)
    header, rows = rows[start - 1][1] if start else [], rows[start:]
    _check_order(header, expected)
    if delimiter == "," and not hint and _is_one_column(rows, dict(lines), expected, decimal):
        rows, delimiter = [(line, [",".join(filter(None, cells))]) for line, cells in rows], ";"
    rows = _without_numbering(_without_margins(rows, header), expected, notes)
    first = int(all(_is_word(cells[0]) for _, cells in rows) and len(rows[0][1]) > 1)
    if first:
        notes.append("the first column was taken as row labels")
        _check_order([cells[0] for _, cells in rows], expected)
        rows = [(line, cells[1:]) for line, cells in rows]
    return _numbers(rows, first + 1, delimiter, decimal), notes


def _delimiter(lines: list[str]) -> str:
    """Judged by the lines of numbers, since a title may hold any sign. A space is any blank."""
    numeric = [line for line in lines if not re.search(r"[^\W\deEdD]", line)] or lines[-1:]
    sample = re.sub(r'"[^"\n]*"', "0", "\n".join(line.strip(" ") for line in numeric))
    for delimiter in ";|":
        if delimiter in sample:
            return delimiter
    if re.search(r",\s|\s,|,$", sample.replace("\t", " ")):
        return ","
    if re.search(r"\S +\S", sample):
        return " "
    return (
        "\t" if re.search(r"\S[ \t]+\S", sample) or ("," not in sample and "\t" in sample) else ","
    )


def _split(lines: list[tuple[int, str]], delimiter: str) -> Rows:
    rows: Rows = []
    total = 0
    for number, line in lines:
        total += 1 + (line.count(delimiter) if delimiter != " " else 0)
        check_limit(total, MAX_TEXT_NUMBERS, _CELLS)
        if delimiter == " ":
            cells = [cell.strip('"') for cell in line.split(maxsplit=MAX_TEXT_NUMBERS)]
            total += len(cells)
        else:
            try:
                cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
            except (csv.Error, ValueError) as error:
                raise ZonostlError(f"line {number}: {error}") from None
        cells = [cell.strip() for cell in cells]
        if any(cells):
            rows.append((number, cells))
    return rows


def _without_margins(rows: Rows, header: Sequence[str] = ()) -> Rows:
    """Drop the columns on either side that are empty throughout, unless a header names them."""
    lines = [cells for _, cells in rows] + [header] * (sum(map(bool, header)) > 1)
    start = min((next(compress(count(), cells)) for cells in lines), default=0)
    stop = max((next(compress(count(len(cells), -1), cells[::-1])) for cells in lines), default=0)
    if start == 0 and all(len(cells) <= stop for cells in lines):
        return rows
    return [(line, cells[start:stop]) for line, cells in rows]


def _check_order(labels: Sequence[str], expected: Expected) -> None:
    for names in expected.names:
        known = set(names)
        found = [label for label in labels if label in known]
        if set(found) == known and len(found) == len(names) and found != list(names):
            raise ZonostlError(
                f"the labels are in the order {brief(', '.join(found))}, but the system's names "
                f"are in the order {brief(', '.join(names))}; reorder one of them"
            )


def _is_word(cell: str) -> bool:
    return bool(cell) and not _VALUE.fullmatch(cell)


def _count_headers(rows: Rows, delimiter: str, notes: list[str]) -> int:
    for start, (line, cells) in enumerate(rows[:-1]):
        if not _is_header(cells, rows[-1][1], delimiter):
            return start
        if start < 5:
            shown = brief(delimiter.join(cells).strip(delimiter))
            notes.append(f"line {line} was skipped as a header: {shown}")
    return len(rows) - 1


def _is_header(cells: list[str], last: list[str], delimiter: str) -> bool:
    """Whether a row above the numbers is none of them, judged beside the table's last row."""
    words, filled = sum(map(_is_word, cells)), sum(map(bool, cells))
    has_labels = _is_word(last[0])
    if has_labels and not cells[0]:
        return True
    if not words:
        return False
    is_sentence = words > 1 and delimiter == " "
    if is_sentence or not any(is_number(cell.replace(",", "")) for cell in cells):
        return True
    # One word among a full row of numbers is a label or a slip, so that row is data.
    return filled != sum(map(bool, last)) and not (has_labels and words == 1)


def _is_one_column(
    rows: Rows, lines: dict[int, str], expected: Expected, decimal: str | None
) -> bool:
    """Whether lines such as "0,5" are single numbers with decimal commas, or two cells each."""
    texts = [(line, lines[line].strip()) for line, _ in rows]
    with_comma = [entry for entry in texts if "," in entry[1]]
    if not with_comma or not all(_MAYBE_DECIMAL_COMMA.fullmatch(text) for _, text in texts):
        return False
    if decimal:
        return decimal == ","
    one, two = expected.fits(len(rows), 1), expected.fits(len(rows), 2)
    if one and two:
        line, text = with_comma[0]
        raise ZonostlError(
            f"line {line}: {brief(text)} is ambiguous, since it may be one number or two; "
            + DECIMAL_FIX
        )
    return one


def _without_numbering(rows: Rows, expected: Expected, notes: list[str]) -> Rows:
    """Drop the column and row numbers that pandas writes by default."""
    (line, top), below = rows[0], rows[1:]

    def counts(cells: list[str]) -> bool:
        return bool(cells) and all(cell == str(i) for i, cell in enumerate(cells))

    if not top[0] and counts(top[1:]) and counts([cells[0] for _, cells in below]):
        notes.append(f"line {line} and the first column were skipped as numbering")
        return _without_margins([(n, cells[1:]) for n, cells in below if any(cells[1:])]) or rows
    if not below or not counts(top) or not expected.fits(len(below), len(top)):
        return rows
    if not all(re.search("[.,eE]", cell) for _, cells in below for cell in cells):
        return rows
    if expected.fits(len(rows), len(top)):
        raise ZonostlError(
            f"line {line} is ambiguous, since it may number the columns or be a row of the "
            "matrix; delete it, or write its numbers with decimals"
        )
    notes.append(f"line {line} was skipped as column numbers")
    return below


def _numbers(rows: Rows, first_column: int, delimiter: str, decimal: str | None) -> Array:
    width = len(rows[0][1])
    for line, cells in rows:
        if len(cells) != width:
            raise ZonostlError(
                f"line {line} has {len(cells)} cell{'s' * (len(cells) != 1)}, "
                f"but line {rows[0][0]} has {width}"
            )
    mark = decimal or decimal_mark(rows, delimiter)
    matrix = np.empty((len(rows), width))
    for row, (line, cells) in zip(matrix, rows, strict=True):
        if mark == "." and (values := plain_numbers(cells)) is not None:
            row[:] = values
        else:
            columns = enumerate(cells, first_column)
            row[:] = [parse_number(respelled(cell, mark), line, i) for i, cell in columns]
    return matrix
