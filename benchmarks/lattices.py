"""Lattices by name, as graphs and as Hubbard models."""

import numpy as np
from qiskit_nature.second_q.operators import FermionicOp

_STEPS = {
    "square": [(0, 1), (1, 0)],
    "cylinder": [(0, 1), (1, 0)],
    "torus": [(0, 1), (1, 0)],
    "honeycomb": [(0, 1), (1, 0)],
    "triangular": [(0, 1), (1, 0), (1, 1)],
    "next-nearest": [(0, 1), (1, 0), (1, 1), (1, -1)],
}
KINDS = tuple(_STEPS)


def bonds(kind, rows, columns):
    """Return the pairs of sites, which are numbered row by row. A honeycomb is a brick wall."""
    found = set()
    for row, column in np.ndindex(rows, columns):
        for down, right in _STEPS[kind]:
            if kind == "honeycomb" and down and (row + column) % 2:
                continue
            r = (row + down) % rows if kind == "torus" else row + down
            c = (column + right) % columns if kind in ("cylinder", "torus") else column + right
            if r < rows and 0 <= c < columns and (r, c) != (row, column):
                found.add(tuple(sorted((row * columns + column, r * columns + c))))
    return sorted(found)


def hubbard_on(kind, rows, columns, shuffle=None):
    """Return the model with t = -1 and U = 4, and its Néel state. A seed renumbers the sites."""
    size = rows * columns
    names = range(size) if shuffle is None else np.random.default_rng(shuffle).permutation(size)
    terms, neel = {}, np.zeros(2 * size, int)
    for first, second in bonds(kind, rows, columns):
        for spin in (0, 1):
            p, q = 2 * names[first] + spin, 2 * names[second] + spin
            terms[f"+_{p} -_{q}"] = terms[f"+_{q} -_{p}"] = -1.0
    for site, name in enumerate(names):
        terms[f"+_{2 * name} -_{2 * name} +_{2 * name + 1} -_{2 * name + 1}"] = 4.0
        neel[2 * name + sum(divmod(site, columns)) % 2] = 1
    return FermionicOp(terms, num_spin_orbitals=2 * size), neel
