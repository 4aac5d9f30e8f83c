"""Operators that name each mode by spin and orbital, so that its number depends on the register."""

from __future__ import annotations

from ._labels import Labels


class SpinLabels(Labels):
    """Labels in blocked spin order, on the fewest orbitals that hold them."""

    __slots__ = ()

    def on_register(self, size: int) -> Labels:
        """Return the labels with the beta modes in the second half of ``size`` modes."""
        orbitals = (self.num_modes or 0) // 2
        factors = {factor for label in self.data for factor in label.split()}
        beta = [factor for factor in factors if int(factor[2:]) >= orbitals]
        if beta and (size % 2 or size < 2 * orbitals):
            raise ValueError(
                f"an operator on {orbitals} alpha and beta orbitals needs an even register of at "
                f"least {2 * orbitals} modes, not {size}"
            )
        moved = {f: f"{f[:2]}{int(f[2:]) - orbitals + size // 2}" for f in beta}
        data = {
            " ".join([moved.get(factor, factor) for factor in label.split()]): coeff
            for label, coeff in self.data.items()
        }
        return Labels(data, False, size)
