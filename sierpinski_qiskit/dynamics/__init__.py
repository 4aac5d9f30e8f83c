"""Time evolution of a Fock state, in an encoding that may change on the way."""
