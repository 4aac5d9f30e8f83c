"""Products of Pauli rotations: tours, networks, routing and product formulas."""
