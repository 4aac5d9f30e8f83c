"""A fermion-to-qubit compiler for Qiskit, built on the Sierpinski-tree encoding.

The names in ``__all__`` are the public interface. Each is imported on first use, so that the
command line starts without Qiskit or Numba.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ._limits import TooLargeError as TooLargeError
    from ._threads import get_num_threads as get_num_threads
    from ._threads import set_num_threads as set_num_threads
    from .compiler._trotter import trotter as trotter
    from .encoding._encoding import Encoding as Encoding
    from .encoding._names import named_encodings as named_encodings
    from .encoding._weights import WeightSummary as WeightSummary
    from .encoding._weights import ternary_tree_total as ternary_tree_total
    from .mapping._mapper import EncodingMapper as EncodingMapper
    from .mapping._mapper import SierpinskiMapper as SierpinskiMapper
    from .mapping._operator_file import load_operator as load_operator
    from .mapping._operator_file import save_operator as save_operator
    from .mapping._shards import load_shards as load_shards
    from .mapping._shards import save_shards as save_shards
    from .mapping._tapering import TaperedMapper as TaperedMapper
    from .mapping._tapering import taper as taper
    from .plots import plot_forest as plot_forest
    from .plots import plot_majoranas as plot_majoranas
    from .plots import plot_matrix as plot_matrix
    from .plots import plot_weight_histogram as plot_weight_histogram
    from .plots import plot_weight_scaling as plot_weight_scaling
    from .problems._fcidump import read_fcidump as read_fcidump
    from .problems._hubbard import hubbard as hubbard
    from .problems._xyz import read_xyz as read_xyz
    from .simulation._exact import exact_energy as exact_energy
    from .simulation._expectation import expectation as expectation
    from .simulation._expectation import one_rdm as one_rdm
    from .simulation._sampling import decode_counts as decode_counts
    from .simulation._sampling import sample_occupations as sample_occupations
    from .simulation._verify import VerificationReport as VerificationReport
    from .simulation._verify import verify as verify
    from .states._conversion import conversion_circuit as conversion_circuit
    from .states._conversion import convert_state as convert_state
    from .states._conversion import lift_circuit as lift_circuit
    from .states._determinants import determinant_sum as determinant_sum
    from .states._fock import fock_state as fock_state
    from .states._fock import hartree_fock as hartree_fock
    from .states._gaussian import bogoliubov_transform as bogoliubov_transform
    from .states._gaussian import gaussian_state as gaussian_state
    from .states._gaussian import slater_determinant as slater_determinant
    from .states._uccsd import uccsd as uccsd
    from .synthesis._encoding_circuit import encoding_circuit as encoding_circuit
    from .tailoring._compare import EncodingCost as EncodingCost
    from .tailoring._compare import compare_encodings as compare_encodings
    from .tailoring._regions import device_tree_encoding as device_tree_encoding
    from .tailoring._tailor import TailoringInterrupted as TailoringInterrupted
    from .tailoring._tailor import tailor as tailor
    from .trees._prefix_array import PrefixSumArray as PrefixSumArray
    from .variational._vqe import VQEResult as VQEResult
    from .variational._vqe import vqe as vqe

__version__ = "0.1.0"

_NAMES_BY_MODULE = {
    "_limits": ["TooLargeError"],
    "_threads": ["get_num_threads", "set_num_threads"],
    "encoding._encoding": ["Encoding"],
    "encoding._names": ["named_encodings"],
    "encoding._weights": ["WeightSummary", "ternary_tree_total"],
    "mapping._mapper": ["EncodingMapper", "SierpinskiMapper"],
    "mapping._operator_file": ["load_operator", "save_operator"],
    "mapping._shards": ["load_shards", "save_shards"],
    "mapping._tapering": ["TaperedMapper", "taper"],
    "problems._fcidump": ["read_fcidump"],
    "problems._hubbard": ["hubbard"],
    "problems._xyz": ["read_xyz"],
    "plots": [
        "plot_forest",
        "plot_majoranas",
        "plot_matrix",
        "plot_weight_histogram",
        "plot_weight_scaling",
    ],
    "simulation._exact": ["exact_energy"],
    "simulation._expectation": ["expectation", "one_rdm"],
    "simulation._sampling": ["decode_counts", "sample_occupations"],
    "simulation._verify": ["VerificationReport", "verify"],
    "variational._vqe": ["VQEResult", "vqe"],
    "states._conversion": ["conversion_circuit", "convert_state", "lift_circuit"],
    "states._determinants": ["determinant_sum"],
    "states._fock": ["fock_state", "hartree_fock"],
    "states._gaussian": ["bogoliubov_transform", "gaussian_state", "slater_determinant"],
    "states._uccsd": ["uccsd"],
    "synthesis._encoding_circuit": ["encoding_circuit"],
    "compiler._trotter": ["trotter"],
    "tailoring._compare": ["EncodingCost", "compare_encodings"],
    "tailoring._regions": ["device_tree_encoding"],
    "tailoring._tailor": ["TailoringInterrupted", "tailor"],
    "trees._prefix_array": ["PrefixSumArray"],
}
_MODULES = {name: module for module, names in _NAMES_BY_MODULE.items() for name in names}

if not TYPE_CHECKING:
    __all__ = sorted(_MODULES)


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    globals()[name] = getattr(importlib.import_module(f".{_MODULES[name]}", __name__), name)
    return globals()[name]


def __dir__() -> list[str]:
    return sorted({*globals(), *_MODULES})
