"""A fermion-to-qubit compiler for Qiskit, built on the Sierpinski-tree encoding.

The names in ``__init__.pyi`` are the public interface. Each is imported on first use, so that the
command line starts without Qiskit or Numba.
"""

import lazy_loader

__version__ = "0.1.0"

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
