"""Operators of other types, recognised by their class so that no library has to be installed.

``docs/conventions.md`` has each library's conventions.
"""

from __future__ import annotations

import importlib
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from ._integrals import Integrals, from_electronic_energy
from ._labels import Labels


def _labels(terms: Iterable[tuple[Iterable[tuple[Any, int]], Any]], size: int | None) -> Labels:
    """Build labels from (factors, coefficient), a factor being (is_creation, mode)."""
    data: dict[str, Any] = {}
    for factors, coeff in terms:
        label = " ".join([f"{'+' if creates else '-'}_{mode}" for creates, mode in factors])
        data[label] = data[label] + coeff if label in data else coeff
    return Labels(data, False, size)


def _majorana_labels(terms: Iterable[tuple[Iterable[int], Any]]) -> Labels:
    data: dict[str, Any] = {}
    for indices, coeff in terms:
        label = " ".join([f"_{index}" for index in indices])
        data[label] = data.get(label, 0.0) + coeff
    return Labels(data, True, None)


def _openfermion_ladders(op: Any) -> Labels:
    terms = (([(action, mode) for mode, action in key], c) for key, c in op.terms.items())
    return _labels(terms, None)


def _openfermion_tensors(op: Any) -> Labels:
    tensors = {key: np.asarray(tensor) for key, tensor in op.n_body_tensors.items()}
    terms = (
        (zip(actions, modes, strict=True), complex(tensor[tuple(modes)]))
        for actions, tensor in tensors.items()
        for modes in np.argwhere(tensor).tolist()
    )
    return _labels(terms, op.n_qubits)


def _ffsim_ladders(op: Any) -> Labels:
    """Block the spins, taking the highest orbital that appears to be the last."""
    size = 1 + max((orbital for key in op for _, _, orbital in key), default=0)
    terms = (
        ([(creates, orbital + size * beta) for creates, beta, orbital in key], coeff)
        for key, coeff in op.items()
    )
    return _labels(terms, 2 * size)


def _ffsim_hamiltonian(op: Any) -> Integrals:
    one, two = np.asarray(op.one_body_tensor), np.asarray(op.two_body_tensor)
    return Integrals(len(one), op.constant, (one, one), (two, two, two, two))


def _ffsim_unrestricted(op: Any) -> Integrals:
    (one_alpha, one_beta), (alpha, mixed, beta) = op.one_body_tensors, op.two_body_tensors
    two_body = alpha, mixed, mixed.transpose(2, 3, 0, 1), beta
    return Integrals(len(one_alpha), op.constant, (one_alpha, one_beta), two_body)


def _by_their_mapper(name: str) -> Callable[[Any], Any]:
    return lambda op: getattr(importlib.import_module("qiskit_fermions.mappers.library"), name)(op)


def _pyscf(op: Any) -> Integrals:
    from ._pyscf import molecule_of

    return molecule_of(op).integrals


_CONVERTERS: dict[tuple[str, str], Callable[[Any], Any]] = {
    ("qiskit_nature", "ElectronicEnergy"): from_electronic_energy,
    ("qiskit_nature", "Hamiltonian"): lambda op: op.second_q_op(),
    ("qiskit_nature", "BaseProblem"): lambda problem: problem.hamiltonian,
    ("openfermion", "FermionOperator"): _openfermion_ladders,
    ("openfermion", "PolynomialTensor"): _openfermion_tensors,
    ("openfermion", "MajoranaOperator"): lambda op: _majorana_labels(op.terms.items()),
    ("ffsim", "FermionOperator"): _ffsim_ladders,
    ("ffsim", "MolecularHamiltonian"): _ffsim_hamiltonian,
    ("ffsim", "MolecularHamiltonianUnrestricted"): _ffsim_unrestricted,
    ("qiskit_fermions", "FermionOperator"): lambda op: _labels(op.iter_terms(), None),
    ("qiskit_fermions", "MajoranaOperator"): lambda op: _majorana_labels(op.iter_terms()),
    ("qiskit_fermions", "EdgeVertexOperator"): _by_their_mapper("edge_vertex_to_fermion"),
    ("qiskit_fermions", "TransferVertexOperator"): _by_their_mapper("transfer_vertex_to_fermion"),
    ("pyscf", "SCF"): _pyscf,
    ("pyscf", "CASBase"): _pyscf,
}


def convert(op: Any) -> Any:
    """Return an operator in a type that is one step closer to ours."""
    for kind in type(op).__mro__:
        if converter := _CONVERTERS.get((kind.__module__.partition(".")[0], kind.__name__)):
            return converter(op)
    raise TypeError(
        f"cannot map a {type(op).__name__}: expected a fermionic operator, such as a FermionicOp, "
        "a MajoranaOp or an ElectronicEnergy"
    )


def is_instance(value: Any, library: str, *names: str) -> bool:
    """Return whether a value is of one of a library's classes, without importing that."""
    return any(
        kind.__name__ in names and kind.__module__.partition(".")[0] == library
        for kind in type(value).__mro__
    )
