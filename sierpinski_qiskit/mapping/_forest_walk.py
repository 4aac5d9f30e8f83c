"""The Pauli strings of Majorana monomials, found by walking a forest."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._arrays import Array
from .._jit import int64, kernel, subroutine
from .._limits import require_memory
from ..operators._majorana_sum import MajoranaSum
from ..trees._forest import Cuts, Forest, list_cut

Z, X, Y, _LISTED = 1, 2, 3, 4  # The first three are SparseObservable's codes.
_list_cut = subroutine(list_cut)


class SparseStrings(NamedTuple):
    """String t has the ``letters`` on the ``qubits`` from ``offsets[t]`` to ``offsets[t + 1]``."""

    coeffs: Array
    letters: Array
    qubits: Array
    offsets: Array

    def scatter(self, z: Array, x: Array, y_counts: Array, coeffs: Array) -> None:
        """Write the strings out in full."""
        rows = np.repeat(np.arange(len(self.coeffs)), np.diff(self.offsets))
        for flags, letter in ((z, Z), (x, X)):
            flags.fill(False)
            flags[rows, self.qubits] = self.letters & letter
        y_counts[:] = np.bincount(rows[self.letters == Y], minlength=len(self.coeffs)) % 4
        coeffs[:] = self.coeffs


def require_sparse_memory(num_letters: int) -> None:
    what = f"a SparseObservable with {num_letters:,} or more Pauli letters"
    require_memory(15 * num_letters, what, "use a lighter encoding, or map_chunks")


def forest_strings(terms: MajoranaSum, forest: Forest) -> SparseStrings:
    """Return the images of monomials by walking the forest."""
    count, size = len(terms.coeffs), forest.size
    child_starts, children = forest.children
    shape = forest.above, np.append(forest.depths, -1), child_starts, children
    scratch = np.zeros(size + 1, np.uint8), np.empty(size, np.int64), np.empty(size, np.int64)
    coeffs, offsets = np.empty(count, complex), np.zeros(count + 1, np.int64)
    letters, qubits = np.empty(0, np.uint8), np.empty(0, np.uint32)
    done, room = 0, size + 16 * count
    while done < count:
        require_sparse_memory(room)
        letters.resize(room, refcheck=False)
        qubits.resize(room, refcheck=False)
        done = _walk(*terms, done, *shape, forest.cuts, *scratch, coeffs, letters, qubits, offsets)
        room *= 2
    letters.resize(offsets[-1], refcheck=False)
    qubits.resize(offsets[-1], refcheck=False)
    return SparseStrings(coeffs, letters, qubits, offsets)


@subroutine
def _toggle(marks: Array, touched: Array, count: int, qubit: int, letter: int) -> int:
    """Multiply a letter into a qubit, and return the number of qubits touched so far."""
    if not marks[qubit]:
        touched[count] = qubit
        count += 1
    marks[qubit] = (marks[qubit] ^ letter) | _LISTED
    return count


@subroutine
def _shell_sort(values: Array, count: int) -> None:
    gap = 1
    while 9 * gap < count:
        gap = 3 * gap + 1
    while gap:
        for next_place in range(gap, count):
            value, place = values[next_place], next_place
            while place >= gap and values[place - gap] > value:
                values[place] = values[place - gap]
                place -= gap
            values[place] = value
        gap //= 3


@kernel
def _walk(
    indices: Array,
    starts: Array,
    coeffs: Array,
    first_term: int,
    above: Array,
    depths: Array,
    child_starts: Array,
    children: Array,
    cuts: Cuts,
    marks: Array,
    touched: Array,
    crossing: Array,
    signed_coeffs: Array,
    letters: Array,
    qubits: Array,
    offsets: Array,
) -> int:
    """Write strings while there is room, and return the first term that was not written.

    Majoranas are taken two at a time, so that what cancels between them is never visited. Their
    Xs lie on the path between the two modes. Their Zs give the parity of the modes between the
    two cuts, by way of those modes' flip sets or of the two parity sets, whichever is less.
    """
    size = len(above)
    for term in range(first_term, len(coeffs)):
        degree, count, used = starts[term + 1] - starts[term], int64(0), offsets[term]
        power = degree * (degree - 1) // 2
        for at in range(starts[term + 1] - 1, starts[term] - 1, -2):
            alone = at == starts[term]
            upper, lower = indices[at], 0 if alone else indices[at - 1]
            power += (upper & 1) + (lower & 1)
            first, second = upper >> 1, size if alone else lower >> 1
            while first != second:
                if depths[first] < depths[second]:
                    first, second = second, first
                count = _toggle(marks, touched, count, first, X)
                first = above[first]
            low, high = (lower + 1) >> 1, (upper + 1) >> 1
            flip_sets = high - low + child_starts[high] - child_starts[low]
            if flip_sets <= cuts.sizes[low] + cuts.sizes[high]:
                for mode in range(low, high):
                    count = _toggle(marks, touched, count, mode, Z)
                for place in range(child_starts[low], child_starts[high]):
                    count = _toggle(marks, touched, count, children[place], Z)
            else:
                for cut in (low, high):
                    for place in range(_list_cut(cuts, cut, crossing)):
                        count = _toggle(marks, touched, count, crossing[place], Z)
        _shell_sort(touched, count)
        fits = used + count <= len(letters)
        for place in range(count):
            letter, marks[touched[place]] = marks[touched[place]] & Y, 0
            if letter and fits:
                letters[used], qubits[used] = letter, touched[place]
                used, power = used + 1, power - (letter == Y)
        if not fits:
            return term
        signed_coeffs[term] = 0 - coeffs[term] if power & 2 else coeffs[term]
        offsets[term + 1] = used
    return len(coeffs)
