"""The syntax of FCIDUMP files: from bytes to a header and rows of numbers."""

from __future__ import annotations

import gzip
import io
import re
import zlib
from collections.abc import Iterator
from typing import BinaryIO, NamedTuple

import numpy as np

from .._arrays import Array
from .._files import decode_text

_START = re.compile(r"^[ \t]*+[&$][ \t]*+FCI\b", re.IGNORECASE | re.MULTILINE)
_END = re.compile(r"""![^\n]*+|'[^'\n]*+'|"[^"\n]*+"|(/|[&$][ \t]*+END\b)""", re.IGNORECASE)
_KEY = re.compile(r"(?<![\w.])([A-Za-z]\w*+)(?:\([\d, ]*+\))?+\s*+=")
_NUMBER = r"[+-]?(?:\d++\.?\d*+|\.\d++)(?:[ED][+-]?\d++|[+-]\d{3})?|[+-]?(?:NAN|INF(?:INITY)?)"
_VALUE = re.compile(_NUMBER, re.IGNORECASE | re.ASCII)
_PAIR = re.compile(r"\s*+\(\s*+([^\s,()]++)\s*+,\s*+([^\s,()]++)\s*+\)(.*)")
_INDEX = re.compile(r"[+-]?\d{1,9}", re.ASCII)
_TIDY = str.maketrans({"D": "E", "d": "e", "\xa0": " "})


class FormatError(ValueError):
    """A fault at a line of the file."""

    def __init__(self, line: int, cause: str) -> None:
        super().__init__(f"line {line}: {cause}")


def quoted(text: str) -> str:
    """Quote a little of the file, on one line."""
    return repr(text if len(text) <= 40 else text[:40] + "...")


class Header:
    """The namelist's values by upper-case key, with the line that each stands on."""

    def __init__(self, text: str, first_line: int) -> None:
        self._entries: dict[str, tuple[list[str], int]] = {}
        self._first_line = line = first_line
        parts = _KEY.split(text)
        for before, key, value in zip(parts[::2], parts[1::2], parts[2::2], strict=False):
            line += before.count("\n")
            words = value.replace(",", " ").split()
            if self._entries.setdefault(key.upper(), (words, line))[0] != words and (
                key.upper() in ("NORB", "NELEC", "MS2", "UHF", "IUHF")
            ):
                raise FormatError(line, f"{key.upper()} is given twice, with different values")

    def line_of(self, key: str) -> int:
        """Return the line of a key, or else the header's first."""
        return self._entries[key][1] if key in self._entries else self._first_line

    def integers(self, key: str) -> list[int]:
        """Return a key's values, each repeated value once."""
        words = [word.rpartition("*")[2] for word in self._entries.get(key, ([], 0))[0]]
        if bad := [word for word in words if not _INDEX.fullmatch(word)]:
            cause = f"{key} must be an integer of at most nine digits, not {quoted(bad[0])}"
            raise FormatError(self.line_of(key), cause)
        return [int(word) for word in words]

    def hint(self, key: str, most: int) -> list[int]:
        """Return a key's counts with their repeats, or none if they are not at most ``most``."""
        values: list[int] = []
        for word in self._entries.get(key, ([], 0))[0]:
            match = re.fullmatch(r"(?:(\d{1,4})\*)?\+?(\d{1,4})", word, re.ASCII)
            values += [int(match[2])] * int(match[1] or 1) if match else []
            if not match or len(values) > most:
                return []
        return values

    def integer(self, key: str, default: int | None = None) -> int:
        """Return a key's one value."""
        values = self.integers(key) or ([] if default is None else [default])
        if len(values) != 1:
            cause = f"{key} has {len(values)} values" if values else f"the header gives no {key}"
            raise FormatError(self.line_of(key), cause)
        return values[0]

    def flag(self, key: str) -> bool:
        """Return a switch that is written as a number or as a Fortran logical."""
        word = (self._entries.get(key, ([], 0))[0] or ["F"])[0].strip(".").upper()
        return word.startswith("T") if word[:1] in ("T", "F") else self.integer(key) != 0


class Body(NamedTuple):
    """One value and four indices a row. ``values`` is complex if the file writes them so."""

    values: Array
    indices: Array
    text: str
    first_line: int

    def line_of(self, row: int) -> int:
        """Return the line that a row came from."""
        numbers = [number for number, _ in _content_lines(self.text, self.first_line)]
        return numbers[row] if numbers else self.first_line

    def refuse(self, wrong: Array | np.bool, cause: str) -> None:
        """Raise for the first row marked wrong, if there is one."""
        if wrong.any():
            raise FormatError(self.line_of(int(wrong.argmax())), cause)


def read_text(stream: BinaryIO, max_bytes: int) -> str:
    """Read a stream, through gzip if it is compressed, up to a limit."""
    raw = _read_up_to(stream, max_bytes, "the file is")
    if raw.startswith(b"\x1f\x8b"):
        try:
            raw = _read_up_to(gzip.GzipFile(fileobj=io.BytesIO(raw)), max_bytes, "it expands to")
        except (OSError, EOFError, zlib.error) as error:
            raise FormatError(1, f"the gzip data is damaged or cut off ({error})") from None
    text = decode_text(raw)
    if "\0" in text:
        raise FormatError(text.count("\n", 0, text.index("\0")) + 1, "binary data, not text")
    return text


def _read_up_to(stream: BinaryIO | gzip.GzipFile, max_bytes: int, subject: str) -> bytes:
    blocks, total = [], 0
    while block := stream.read(1 << 22):
        blocks.append(block.encode() if isinstance(block, str) else block)
        if (total := total + len(block)) > max_bytes:
            raise FormatError(1, f"{subject} more than the limit of {max_bytes:,} bytes")
    return b"".join(blocks)


def split_header(text: str) -> tuple[Header, str, int]:
    """Return the header, the text after it, and the line on which that starts."""
    start = _START.search(text)
    if start is None:
        cause = "no FCIDUMP header: no line starts with &FCI or $FCI"
        if "\ufffd" in text[:200]:
            cause = "binary data, not text"
        raise FormatError(1, cause if text.strip() else "the file is empty")
    first_line = text.count("\n", 0, start.start()) + 1
    end = next((match for match in _END.finditer(text, start.end()) if match[1]), None)
    if end is None:
        raise FormatError(first_line, "the header has no end (/, &END or $END)")
    header = Header(_END.sub("", text[start.end() : end.start()]), first_line)
    return header, text[end.end() :], first_line + text.count("\n", start.start(), end.end())


def _content_lines(text: str, first_line: int) -> Iterator[tuple[int, str]]:
    for number, line in enumerate(text.split("\n"), first_line):
        if content := line.partition("!")[0].strip():
            yield number, content


def parse_body(text: str, first_line: int) -> Body:
    """Parse the lines below the header."""
    table = _fast_table(text)
    if table is None:
        table = _careful_table(text, first_line)
    _check_last_line(text, first_line)
    values = np.ascontiguousarray(table[:, :-4]).view(complex if table.shape[1] == 6 else float)
    body = Body(values[:, 0], table[:, -4:].astype(np.int64), text, first_line)
    body.refuse(~np.isfinite(body.values), "the value is NaN or infinite")
    body.refuse(
        (abs(body.values.real) > 1e290) | (abs(body.values.imag) > 1e290),
        "the value is too large to add up",
    )
    return body


def _fast_table(text: str) -> Array | None:
    """Parse a body with five, or six, plain columns throughout. Give up on anything else."""
    first = re.search(r"^[ \t]*+([^\s!][^\n!]*+)", text, re.MULTILINE)
    if first is None or (columns := len(first[1].split())) not in (5, 6):
        return None
    layout = np.dtype([("value", float, (columns - 4,)), ("indices", np.int32, (4,))])
    try:
        rows = np.loadtxt(io.StringIO(text.translate(_TIDY)), layout, comments="!", ndmin=1)
    except (ValueError, OverflowError, DeprecationWarning):
        return None
    return np.concatenate([rows["value"], rows["indices"]], axis=1)


def _careful_table(text: str, first_line: int) -> Array:
    rows, plain_columns, is_complex = [], 0, False
    for number, line in _content_lines(text, first_line):
        pair = _PAIR.fullmatch(line)
        words = [pair[1], pair[2], *pair[3].split()] if pair else line.split()
        if not pair and not plain_columns and len(words) in (5, 6):
            plain_columns = len(words)
        if len(words) != (expected := 6 if pair else plain_columns or 5):
            fault = "the line is cut off" if len(words) < expected else "too many fields"
            raise FormatError(number, f"{fault}: expected a value and four indices: {quoted(line)}")
        for place, word in enumerate(words, -len(words)):
            if not (_VALUE if place < -4 else _INDEX).fullmatch(word):
                kind = "a number" if place < -4 else "an orbital index"
                raise FormatError(number, f"{quoted(word)} is not {kind}")
        # Fortran leaves the letter out of a three-digit exponent.
        value = [float(re.sub(r"(?<=[\d.])(?=[+-])", "E", w.translate(_TIDY))) for w in words[:-4]]
        is_complex |= len(value) == 2
        rows.append([*value, 0.0][:2] + [int(word) for word in words[-4:]])
    if not rows:
        raise FormatError(first_line, "there are no integrals after the header")
    return np.array(rows) if is_complex else np.delete(np.array(rows), 1, axis=1)


def _check_last_line(text: str, first_line: int) -> None:
    """Catch a file that stops inside its last index, which shows only in fixed-width columns."""
    if not text[-1:].isdigit() or text[-2:] in (" 0", "\t0"):
        return
    fields = [re.search(r"(?<! ) ++\d++$", line) for line in text[-2000:].split("\n")[1:][-9:]]
    *others, last = [len(field[0]) if field else 0 for field in fields] or [0]
    if len(others) > 1 and len(set(others)) == 1 and 2 < last < others[0]:
        raise FormatError(first_line + text.count("\n"), "the line is cut off in its last index")
