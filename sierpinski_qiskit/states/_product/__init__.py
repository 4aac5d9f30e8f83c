"""Products of fermionic rotations on a Fock state, compiled in an encoding that changes freely."""
