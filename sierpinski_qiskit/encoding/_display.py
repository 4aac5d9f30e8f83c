"""How an encoding shows itself in a notebook, with no plotting library."""

from __future__ import annotations

import html
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from .._arrays import Array
from ._weights import WeightSummary

if TYPE_CHECKING:
    from qiskit.quantum_info import PauliList

COLOURS = {"I": "#ffffff", "X": "#f4a6a0", "Z": "#9cc5e8", "Y": "#f5d877"}
_TABLE_UP_TO = 27


def majorana_letters(strings: PauliList) -> tuple[Array, list[str]]:
    """Return each Majorana's letters, as places in ``COLOURS``, and its sign."""
    return strings.x + np.uint8(2) * strings.z, ["-" if phase else "" for phase in strings.phase]


def as_html(
    title: str, size: int, summary: WeightSummary, majoranas: Callable[[], PauliList]
) -> str:
    """Return the weights, and for a small encoding the table of its Majoranas."""
    text = (
        f"<p><b>{html.escape(title)}</b>: {size:,} modes, mean Majorana weight "
        f"{summary.mean:.2f} (lower bound {summary.lower_bound:.2f}), greatest {summary.max}</p>"
    )
    if size > _TABLE_UP_TO:
        return text
    cells = [
        f'<td style="background:{colour};color:#000;padding:0 6px">{letter.strip("I")}</td>'
        for letter, colour in COLOURS.items()
    ]
    letters, signs = majorana_letters(majoranas())
    rows = ["<tr><th>qubit</th>" + "".join(f"<th>{qubit}</th>" for qubit in range(size)) + "</tr>"]
    for number, (row, sign) in enumerate(zip(letters.tolist(), signs, strict=True)):
        name = f'<th style="padding:0 6px">{sign}γ<sub>{number}</sub></th>'
        rows.append(f"<tr>{name}{''.join(cells[letter] for letter in row)}</tr>")
    return f"{text}<table>{''.join(rows)}</table>"
