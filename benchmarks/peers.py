"""Each peer's Jordan-Wigner map. Building its input and converting its result are not timed."""

import contextlib
import tempfile

import numpy as np
from qiskit.quantum_info import SparsePauliOp
from qiskit_nature.second_q.mappers import JordanWignerMapper


def _from_pairs(terms, size):
    listed = [("".join(p for _, p in key), [q for q, _ in key], coeff) for key, coeff in terms]
    return SparsePauliOp.from_sparse_list(listed, size)


def qiskit_nature(op):
    return lambda: JordanWignerMapper().map(op), lambda image: image


def openfermion(op):
    import openfermion as of

    theirs = of.FermionOperator()
    theirs.terms = {tuple((m, int(a == "+")) for a, m in key): c for key, c in op.terms()}
    return lambda: of.jordan_wigner(theirs), lambda q: _from_pairs(
        q.terms.items(), op.register_length
    )


def ffsim(op):
    import ffsim

    size = op.register_length // 2
    terms = {tuple((a == "+", m >= size, m % size) for a, m in key): c for key, c in op.terms()}
    theirs = ffsim.FermionOperator(terms)
    return lambda: ffsim.qiskit.jordan_wigner(theirs, size), lambda image: image


def qiskit_fermions(op):
    from qiskit_fermions.mappers.library import jordan_wigner
    from qiskit_fermions.operators import FermionOperator

    terms = {tuple((a == "+", m) for a, m in key): c for key, c in op.terms()}
    theirs = FermionOperator.from_dict(terms)
    return lambda: jordan_wigner(
        theirs, op.register_length
    ).simplify(), SparsePauliOp.from_sparse_observable


def fastfermion(op):
    import fastfermion as ff

    theirs = ff.FermiPolynomial()
    for key, coeff in op.terms():
        theirs += ff.FermiPolynomial(
            [(mode, action == "+") for action, mode in key], complex(coeff)
        )

    def convert(image):
        return _from_pairs(((k.indices(), c) for k, c in image.terms.items()), op.register_length)

    return lambda: ff.jw(theirs), convert


def ferrmion(op):
    # On import it opens a log in the working folder.
    with (
        tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder,
        contextlib.chdir(folder),
    ):
        import ferrmion

    size = op.register_length
    tensors = {2: np.zeros((size,) * 2), 4: np.zeros((size,) * 4)}
    for key, coeff in op.terms():
        tensors[len(key)][tuple(mode for _, mode in key)] = coeff
    theirs = ferrmion.molecular_hamiltonian(tensors[2], tensors[4])
    encoding = ferrmion.MajoranaEncoding.jordan_wigner(size)

    def convert(image):
        return SparsePauliOp.from_list([(label[::-1], coeff) for label, coeff in image.items()])

    return lambda: encoding.encode(theirs), convert


PEERS = {
    "fastfermion": fastfermion,
    "ferrmion": ferrmion,
    "ffsim": ffsim,
    "qiskit-fermions": qiskit_fermions,
    "openfermion": openfermion,
    "qiskit-nature": qiskit_nature,
}
