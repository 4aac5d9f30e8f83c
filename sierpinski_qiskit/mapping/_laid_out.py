"""Operators on a circuit's own qubits, and how they are told from those on its logical qubits."""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from qiskit.quantum_info import PauliList, SparsePauliOp

# What a sum, product or part of laid-out operators goes through.
_OPERATORS = "add", "radd", "sub", "rsub", "mul", "rmul", "truediv", "neg", "getitem"
_METHODS = "compose", "simplify", "chop", "sort", "adjoint", "conjugate", "transpose"


class LaidOut(SparsePauliOp):  # type: ignore[misc]
    """An operator that is in place on a circuit whose qubits are all logical ones, permuted.

    Its width cannot tell that, so its type does. Arithmetic keeps the type.
    """

    def __eq__(self, other: object) -> bool:
        return bool(_as(SparsePauliOp, self) == _as(SparsePauliOp, other))


def _as(kind: type, op: Any) -> Any:
    if not isinstance(op, SparsePauliOp):
        return op
    return kind(op.paulis, op.coeffs, ignore_pauli_phase=True, copy=False)


def _keeping_type(method: Callable[..., Any]) -> Callable[..., Any]:
    @functools.wraps(method)
    def derived(*arguments: Any, **options: Any) -> Any:
        return _as(LaidOut, method(*arguments, **options))

    return derived


for _name in (*_METHODS, *(f"__{name}__" for name in _OPERATORS)):
    setattr(LaidOut, _name, _keeping_type(getattr(SparsePauliOp, _name)))


def _is_ambiguous(qubits: Sequence[int], width: int) -> bool:
    return sorted(qubits) == list(range(width)) != list(qubits)


def laid_out(op: SparsePauliOp, qubits: Sequence[int], width: int) -> SparsePauliOp:
    """Return an operator on given qubits of a circuit, such that it is not moved again."""
    z, x = np.zeros((2, len(op), width), bool)
    z[:, list(qubits)], x[:, list(qubits)] = op.paulis.z, op.paulis.x
    kind = LaidOut if _is_ambiguous(qubits, width) else SparsePauliOp
    return kind(PauliList.from_symplectic(z, x), op.coeffs)


def in_logical_order(op: Any, qubits: Sequence[int]) -> Any:
    """Undo :func:`laid_out` where the width cannot tell that it was done."""
    if not isinstance(op, LaidOut) or not _is_ambiguous(qubits, op.num_qubits):
        return op
    z, x = op.paulis.z[:, list(qubits)], op.paulis.x[:, list(qubits)]
    return SparsePauliOp(PauliList.from_symplectic(z, x), op.coeffs)
