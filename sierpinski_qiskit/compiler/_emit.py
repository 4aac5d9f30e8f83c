"""Turn a Pauli network into CX gates, single-qubit gates and signed rotations."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TypeAlias

from .. import gf2
from .._arrays import Array
from ..synthesis._program import Op, Program
from ._beam import X, Y, Z
from ._global_phase import global_phase
from ._network import Network
from ._undo import Gate

#: (x, z, p) stands for i^p X^x Z^z on the logical qubits.
SignedPauli: TypeAlias = tuple[int, int, int]

# The gate that exchanges two letters, and what it does to all three.
_EXCHANGING = {Z + X: "h", X + Y: "s", Z + Y: "sx"}
_AFTER = {"h": (X, Z, Y), "s": (Z, Y, X), "sx": (Y, X, Z), "x": (Z, X, Y), "z": (Z, X, Y)}


def times(left: SignedPauli, right: SignedPauli, power: int = 0) -> SignedPauli:
    """Return the product of two strings and a power of i."""
    power += left[2] + right[2] + 2 * (left[1] & right[0]).bit_count()
    return left[0] ^ right[0], left[1] ^ right[1], power % 4


def _is_negative(pauli: SignedPauli) -> bool:
    return (pauli[2] - (pauli[0] & pauli[1]).bit_count()) % 4 == 2


class _Writer:
    """Follows which logical Pauli string, with its sign, each qubit's Z and X stand for."""

    def __init__(self, size: int) -> None:
        self.ops: list[Op] = []
        self.meanings = [[(0, 1 << qubit, 0), (1 << qubit, 0, 0)] for qubit in range(size)]
        self.letters = [[Z, X, Y] for _ in range(size)]  # The real letter for each of the search's.

    def meaning(self, qubit: int, letter: int) -> SignedPauli:
        of_z, of_x = self.meanings[qubit]
        return of_z if letter == Z else of_x if letter == X else times(of_x, of_z, 1)

    def single(self, name: str, qubit: int) -> None:
        of_z, of_x = self.meanings[qubit]
        if name == "h":
            of_z, of_x = of_x, of_z
        elif name == "s":
            of_x = times(of_x, of_z, 3)
        elif name == "sx":
            of_z = times(of_x, of_z, 1)
        elif name == "x":
            of_z = times(of_z, (0, 0, 2))
        else:
            of_x = times(of_x, (0, 0, 2))
        self.meanings[qubit] = [of_z, of_x]
        self.letters[qubit] = [_AFTER[name][letter] for letter in self.letters[qubit]]
        self.ops.append((name, qubit, -1, 0.0))

    def turn(self, qubit: int, letter: int, wanted: int) -> None:
        if letter != wanted:
            self.single(_EXCHANGING[letter + wanted], qubit)

    def entangle(self, gates: Iterable[Gate]) -> None:
        for a, b, letters in gates:
            on_a, on_b = self.letters[a][letters // 3], self.letters[b][letters % 3]
            if (on_a == X) + (on_b == Z) > (on_a == Z) + (on_b == X):
                a, b, on_a, on_b = b, a, on_b, on_a
            self.turn(a, on_a, Z)
            self.turn(b, on_b, X)
            control, target = self.meanings[a], self.meanings[b]
            control[X], target[Z] = times(control[X], target[X]), times(control[Z], target[Z])
            self.ops.append(("cx", a, b, 0.0))

    def find(self, string: tuple[int, int], qubits: Iterable[int]) -> tuple[int, int] | None:
        for qubit in qubits:
            for letter in (Z, X, Y):
                if self.meaning(qubit, letter)[:2] == string:
                    return qubit, letter
        return None

    def rotate(self, string: tuple[int, int], term: int, likely: Sequence[int]) -> None:
        place = self.find(string, likely) or self.find(string, range(len(self.meanings)))
        assert place is not None, "the network leaves each string on one qubit"
        sign = -1.0 if _is_negative(self.meaning(*place)) else 1.0
        self.ops.append(("r" + "zxy"[place[1]], place[0], term, sign))

    def restore(self, qubit: int) -> int:
        """Make a qubit's Z and X those of the one logical qubit on it, and return which that is."""
        bit = self.meanings[qubit][Z][0] | self.meanings[qubit][Z][1]
        for wanted, string in ((Z, (0, bit)), (X, (bit, 0))):
            place = self.find(string, [qubit])
            assert place is not None, "the frame is undone"
            self.turn(qubit, place[1], wanted)
        for letter, flip in ((Z, "x"), (X, "z")):
            if _is_negative(self.meaning(qubit, letter)):
                self.single(flip, qubit)
        return bit.bit_length() - 1


def emit(network: Network, x: Array, z: Array, terms: Sequence[int], closed: bool) -> Program:
    """Write the network of given strings, which are those of the terms with the given numbers."""
    size, strings = x.shape[1], list(zip(gf2.to_ints(x), gf2.to_ints(z), strict=True))
    writer = _Writer(size)
    for row, gates in zip(network.order, network.steps, strict=True):
        writer.entangle(gates)
        writer.rotate(strings[row], terms[row], gates[-1][:2] if gates else ())
    order, ends = [terms[row] for row in network.stated or network.order], list(range(size))
    if not closed:
        return Program(writer.ops, order, 0.0, ends)
    writer.entangle(network.undo)
    for qubit in range(size):
        ends[writer.restore(qubit)] = qubit
    cliffords = (op[:3] for op in writer.ops if not op[3])
    return Program(writer.ops, order, -global_phase(cliffords, size), ends)
