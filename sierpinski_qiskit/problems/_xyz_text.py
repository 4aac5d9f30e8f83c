"""The syntax of XYZ files. It is parsed here, since PySCF would evaluate the text as Python."""

from __future__ import annotations

import itertools
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import scipy.spatial

from .._arrays import Array, as_count
from .._warn import warn
from ._fcidump_text import FormatError, quoted
from ._xyz_comment import Columns, Comment, unit_length

_NUMBER = re.compile(r"[+-]?(?:\d++\.?\d*+|\.\d++)(?:(?:[ED]|\*\^)[+-]?\d{1,3})?", re.I | re.A)
_INTEGER = re.compile(r"[+-]?\d{1,9}", re.ASCII)
_COUNT = re.compile(r"(\d{1,9})(?:\s*+[#!].*|\s++atoms?\b.*|\s++(bohr|angstrom)s?)?", re.I | re.A)
_LABEL = re.compile(r"([A-Za-z]{1,2})((?:[\d_(:.-][\w():.'-]*+)?)", re.ASCII)
_TIDY = str.maketrans({"\u2212": "-", "\u200b": "", "\ufeff": ""})
_ISOTOPES = {"D": 2.01410177812, "T": 3.0160492779}
_MAX_ATOMS = 2000


class Row(NamedTuple):
    """A line that is not empty, and its number."""

    line: int
    text: str

    @property
    def words(self) -> list[str]:
        """Its columns. A comma between digits parts them only where nothing else does."""
        words = re.split(r"[#!]", self.text)[0].split()
        if len(words) == 1:
            parts = words[0].rstrip(",;").split(";" if ";" in words[0] else ",")
            words = parts if len(parts) == 4 or "." in words[0] else words  # Or decimal commas.
        return [word.strip(",;") for word in words if word.strip(",;")]


class Frame(NamedTuple):
    """One geometry as it is written."""

    comment: Comment
    rows: list[Row]


class Geometry(NamedTuple):
    """Elements, places in ångström, masses of the isotopes that are named, and the comment."""

    symbols: list[str]
    places: Array
    masses: dict[int, float]
    comment: Comment


def is_geometry(text: str) -> bool:
    """Return whether a string is a geometry and not a file's name."""
    words = Row(1, text.partition(";")[0]).words
    return "\n" in text or (len(words) > 3 and all(map(_NUMBER.fullmatch, words[1:3])))


def parse_geometry(text: str, elements: Sequence[str], unit: Any, frame: int | None) -> Geometry:
    """Read one frame. ``elements`` has the symbol of each atomic number."""
    comment, rows = _chosen(_frames(text.translate(_TIDY).split("\n")), frame)
    if len(rows) > _MAX_ATOMS:
        raise FormatError(rows[_MAX_ATOMS].line, f"more than the limit of {_MAX_ATOMS:,} atoms")
    columns = comment.columns() or _plain_columns(rows, elements)
    labels, places = zip(*(_atom(row, columns, elements) for row in rows), strict=True)
    distances = scipy.spatial.distance.cdist(places, places)
    scale = comment.unit(distances) if unit is None else unit_length(unit)
    if (close := np.tril(scale * distances < 1e-3, -1).any(axis=1)).any():
        raise FormatError(rows[close.argmax()].line, "the atom lies on an earlier one")
    if comment.is_periodic:
        warn("the geometry is periodic, but its atoms are read as one molecule in empty space")
    masses = {atom: _ISOTOPES[label] for atom, label in enumerate(labels) if label in _ISOTOPES}
    symbols = ["H" if label in _ISOTOPES else label for label in labels]
    return Geometry(symbols, scale * np.array(places), masses, comment)


def _frames(lines: list[str]) -> list[Frame]:
    rows = [
        Row(line, text.strip()) for line, text in enumerate(lines, 1) if text.strip(" \t\xa0,;")
    ]
    start = next((place for place, row in enumerate(rows) if row.text[:1] not in "#!"), None)
    if start is None:
        raise FormatError(1, "there are no atoms")
    if _count(rows[start]) is None:
        if not _is_atom(rows[start]):
            cause = "an XYZ file must start with its number of atoms, or with an atom"
            raise FormatError(rows[start].line, cause)
        comment = Comment(" ".join(row.text for row in rows[:start]), 1)
        return [Frame(comment, [row for row in rows[start:] if row.words])]
    frames: list[Frame] = []
    while start < len(rows):
        if not rows[start].words:
            start += 1
        elif _count(rows[start]) is None:
            cause = f"text after the last of {len(frames[-1].rows)} atoms"
            raise FormatError(rows[start].line, cause)
        else:
            start = _read_frame(rows, start, frames)
    return frames


def _count(row: Row) -> re.Match[str] | None:
    return _COUNT.fullmatch(row.text.rstrip(",;"))


def _is_atom(row: Row) -> bool:
    return len(row.words) > 3 and all(map(_NUMBER.fullmatch, row.words[1:4]))


def _read_frame(rows: list[Row], start: int, frames: list[Frame]) -> int:
    """Add the frame whose count is at ``start``, and return where the next one starts."""
    head, match = rows[start], _count(rows[start])
    count, text = (int(match[1]), match[2] or "") if match else (0, "")
    first = start + 1
    if first < len(rows) and rows[first].line == head.line + 1:
        following = rows[first + count : first + count + 1]
        has_no_comment = _is_atom(rows[first]) and (not following or _count(following[0]))
        if not has_no_comment:
            text, first = f"{rows[first].text} {text}", first + 1
    atoms = rows[first : first + count]
    found = next((place for place, row in enumerate(atoms) if _count(row)), len(atoms))
    if found < count or not count:
        raise FormatError(head.line, f"{count} atoms are announced, {found} follow")
    frames.append(Frame(Comment(text, head.line + 1), atoms))
    return first + count


def _chosen(frames: list[Frame], frame: int | None) -> Frame:
    if frame is None and len(frames) > 1:
        raise ValueError(f"there are {len(frames)} frames; give frame, from 0, or -1 for the last")
    index = 0 if frame is None else as_count(frame, "frame", -len(frames))
    if index >= len(frames):
        raise ValueError(f"there is no frame {index}: the last is {len(frames) - 1}")
    return frames[index]


def _plain_columns(rows: list[Row], elements: Sequence[str]) -> Columns:
    """Take the three numbers after the element, unless later ones could be the coordinates."""
    table = [[*itertools.takewhile(_NUMBER.fullmatch, row.words[1:])] for row in rows]
    width = len(table[0])
    if min(map(len, table)) < 3 or max(map(len, table)) == 3:
        return Columns(0, 1, 0)
    for row, numbers in zip(rows, table, strict=True):
        if len(numbers) != width:
            cause = f"the columns are ambiguous: {len(numbers)} numbers here, {width} at first"
            raise FormatError(row.line, cause)
    symbols = [_element(row, row.words[0], elements) for row in rows]
    charges = [elements.index(symbol) if symbol in elements else 1 for symbol in symbols]
    leading, serial = [_value(words[0]) for words in table], [*range(1, len(rows) + 1)]
    if leading == charges and width == 4 and len(set(charges)) > 1:
        return Columns(0, 2, 0)  # The nuclear charge comes first, as GAMESS writes it.
    whole = [all(_INTEGER.fullmatch(row[column]) for row in table) for column in range(4)]
    counted = len(rows) > 1 and serial in (leading, charges if rows[0].words[0] == "1" else [])
    if leading == charges or counted or (whole[0] and not whole[1] and not whole[3]):
        raise FormatError(
            rows[0].line,
            "the columns are ambiguous: the first number may be no coordinate; name them in the "
            "comment line, as in Properties=species:S:1:Z:I:1:pos:R:3",
        )
    return Columns(0, 1, 0)


def _value(word: str) -> float:
    return float(word.upper().replace("D", "E").replace("*^", "E"))


def _atom(row: Row, columns: Columns, elements: Sequence[str]) -> tuple[str, list[float]]:
    words = row.words
    if columns.total not in (0, len(words)):
        raise FormatError(row.line, f"Properties lists {columns.total} columns, not {len(words)}")
    place = [_value(w) for w in words[columns.place : columns.place + 3] if _NUMBER.fullmatch(w)]
    if len(place) != 3 or max(map(abs, place)) > 1e9:
        raise FormatError(row.line, f"expected an element and three numbers: {quoted(row.text)}")
    return _element(row, words[columns.element], elements), place


def _element(row: Row, word: str, elements: Sequence[str]) -> str:
    """Return the symbol, or D or T, for an atomic number, a symbol or a label such as O1."""
    symbol = ""
    if _INTEGER.fullmatch(number := word.removesuffix(".0")) and 0 < int(number) < len(elements):
        symbol = elements[int(number)]
    elif match := _LABEL.fullmatch(word.strip("\"'")):
        symbol = match[1].capitalize()
        if match[2] and symbol in elements and re.fullmatch("(?!CL|SI)[HCNOS][A-Z]", match[1]):
            cause = f"the label {quoted(word)} may be {symbol} or {symbol[0]}; write the element"
            raise FormatError(row.line, cause)
    if symbol not in elements[1:] and symbol not in _ISOTOPES:
        raise FormatError(row.line, f"{quoted(word)} is not an element")
    return symbol
