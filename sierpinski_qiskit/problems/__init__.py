"""FCIDUMP files, geometries and lattices, as problems to solve."""
