"""The mappers."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from typing import Any

from qiskit.quantum_info import SparseObservable, SparsePauliOp
from qiskit_nature.second_q.mappers.fermionic_mapper import FermionicMapper
from qiskit_nature.second_q.operators import FermionicOp

from .._arrays import as_count
from ..encoding._encoding import Encoding
from ..operators._inputs import (
    DEFAULT_TOLERANCE,
    Operator,
    as_operator,
    check_register,
    check_tolerance,
)
from ..operators._integral_parts import IntegralParts
from ..operators._integrals import Integrals
from ..operators._labels import Labels, UnboundParameterError, expand_labels, is_symbolic
from ..operators._majorana_sum import Piece, join_sums
from ..operators._spin_labels import SpinLabels
from ..trees._constructions import check_pruning
from ._chunks import ChunkPlan
from ._dense import encode_pieces, encode_sum, require_dense_memory
from ._symbolic import map_symbolic

_CACHED_SIZES = 8


def apply_to_each(function: Callable[[list[Any]], list[Any]], ops: Any) -> Any:
    """Give a function of a list one operator, a list or a dict, and answer in the same shape."""
    if isinstance(ops, dict):
        return dict(zip(ops, function(list(ops.values())), strict=True))
    if isinstance(ops, list) or type(ops) is tuple:
        return function(list(ops))
    return function([ops])[0]


class EncodingMapper(FermionicMapper):  # type: ignore[misc]
    """A qiskit-nature mapper for any encoding that stores |f) as i^q(f) |Gf>.

    Args:
        encoding: An :class:`Encoding`, or a function from the number of modes to one.
        tolerance: Drop terms that are at most this share of the largest input coefficient, the
            constant aside. 0 keeps all.
        progress: Whether to draw a progress bar. By default long work draws one on a terminal.

    Example:
        >>> from qiskit_nature.second_q.operators import FermionicOp
        >>> number = FermionicOp({"+_1 -_1": 1}, num_spin_orbitals=3)
        >>> EncodingMapper(Encoding.parity).map(number).to_list()
        [('III', (0.5+0j)), ('IZZ', (-0.5+0j))]
    """

    def __init__(
        self,
        encoding: Encoding | Callable[[int], Encoding],
        *,
        tolerance: float = DEFAULT_TOLERANCE,
        progress: bool | None = None,
    ) -> None:
        if not isinstance(encoding, Encoding) and not callable(encoding):
            raise TypeError(
                "encoding must be an Encoding, or a function from the number of modes to one, "
                f"not {type(encoding).__name__}"
            )
        self._source, self._progress = encoding, progress
        self._tolerance = check_tolerance(tolerance)
        self._encodings: dict[int, Encoding] = {}

    @property
    def tolerance(self) -> float:
        """The share of the largest input coefficient up to which terms are dropped."""
        return self._tolerance

    def encoding(self, num_modes: int) -> Encoding:
        """Return the encoding that the mapper uses for this many modes.

        Raises:
            ValueError: The mapper holds one encoding, of another size.
        """
        size = as_count(num_modes, "the number of modes")
        encoding = self._source if isinstance(self._source, Encoding) else self._encodings.get(size)
        if encoding is None and not isinstance(self._source, Encoding):
            encoding = self._source(size)
            kept = self._encodings if len(self._encodings) < _CACHED_SIZES else {}
            self._encodings = {**kept, size: encoding}
        if not isinstance(encoding, Encoding):
            raise TypeError(f"the mapper's function gave {type(encoding).__name__}, no Encoding")
        if encoding.num_modes != size:
            raise ValueError(f"the mapper's encoding has {encoding.num_modes} modes, not {size}")
        return encoding

    def map(self, second_q_ops: Any, *, register_length: int | None = None) -> Any:
        """Map an operator, or a list or dict of them, to ``SparsePauliOp``.

        Operators in one list or dict that declare no size share the largest size among them.
        qiskit-nature fills in a missing size as the highest mode plus one, so a size that is just
        that counts as not declared.

        Args:
            second_q_ops: ``FermionicOp``, ``MajoranaOp``, ``ElectronicEnergy`` (without its
                constants), or another library's operator from ``docs/conventions.md``.
            register_length: The number of modes; for a ``MajoranaOp``, of Majoranas.

        Raises:
            TypeError: An operator is not fermionic.
            ValueError: A mode is beyond the register, or a coefficient is not finite.
            TooLargeError: The result would not fit in memory.
        """
        return apply_to_each(lambda ops: self._map_list(ops, register_length), second_q_ops)

    def map_sparse(self, second_q_ops: Any, *, register_length: int | None = None) -> Any:
        """Map as :meth:`map` does, to ``SparseObservable``, whose size follows the Pauli weight."""
        from ._sparse import sparse_observable

        def map_list(ops: list[Any]) -> list[SparseObservable]:
            operators = self._operators(ops, register_length)
            expanded = [self._expand(operator) for operator in operators]
            sizes = self._sizes(operators, [used for _, used in expanded], register_length)
            return [
                sparse_observable(list(pieces), self.encoding(size), self._progress)
                for (pieces, _), size in zip(expanded, sizes, strict=True)
            ]

        return apply_to_each(map_list, second_q_ops)

    def map_chunks(
        self,
        second_q_op: Any,
        *,
        register_length: int | None = None,
        max_terms: int | None = None,
        executor: Executor | Any = None,
    ) -> Iterator[SparsePauliOp]:
        """Yield one operator's image in chunks that share no Pauli string.

        Args:
            second_q_op: As for :meth:`map`.
            register_length: As for :meth:`map`.
            max_terms: The size to aim for; by default that of 32 MB. Terms that flip the same
                modes stay together, so a chunk can be larger.
            executor: A ``concurrent.futures.Executor`` or a Dask ``Client`` to work on. The chunks
                and their order do not depend on it.
        """
        return self._chunk_plan(second_q_op, register_length, max_terms).stream(executor)

    def unmap(self, qubit_op: Any) -> FermionicOp:
        """Return the ``FermionicOp`` whose image is a qubit operator; also for a list or dict.

        A Pauli string on whose modes k ladder operators act gives up to 2^k terms. Each label has
        its modes in ascending order, with a number operator as ``+_j -_j``.
        """
        from ._unmap import unmap

        return apply_to_each(
            lambda ops: [unmap(op, self.encoding, self._tolerance) for op in ops], qubit_op
        )

    def _chunk_plan(self, op: Any, register_length: int | None, max_terms: int | None) -> ChunkPlan:
        (operator,) = self._operators([op], register_length)

        def encoding_for(modes_used: int) -> Encoding:
            return self.encoding(*self._sizes([operator], [modes_used], register_length))

        return ChunkPlan(operator, self._tolerance, encoding_for, max_terms, self._progress)

    def _operators(self, ops: list[Any], register_length: int | None) -> list[Operator]:
        """Recognise the operators, and settle the modes of those that go by spin and orbital."""
        operators = [as_operator(op) for op in ops]
        if not any(isinstance(op, SpinLabels) for op in operators):
            return operators
        if register_length is not None:
            size = as_count(register_length, "register_length")
        elif isinstance(self._source, Encoding):
            size = self._source.num_modes
        else:
            size = max(map(self._own_size, operators))
        return [op.on_register(size) if isinstance(op, SpinLabels) else op for op in operators]

    def _own_size(self, operator: Operator) -> int:
        if isinstance(operator, Integrals):
            return 2 * operator.num_orbitals
        shape = operator._replace(data=dict.fromkeys(operator.data, 0.0))
        return operator.num_modes or self._expand(shape)[1]

    def _map_single(self, second_q_op: Any, *, register_length: int | None = None) -> SparsePauliOp:
        return self._map_list([second_q_op], register_length)[0]

    def _map_list(self, ops: list[Any], register_length: int | None) -> list[SparsePauliOp]:
        operators = self._operators(ops, register_length)
        try:
            return self._map_numeric(operators, register_length)
        except UnboundParameterError:
            return self._map_with_parameters(operators, register_length)

    def _map_numeric(
        self, operators: Sequence[Operator], register_length: int | None
    ) -> list[SparsePauliOp]:
        """Map all fermionic labels as one batch, all Majorana labels as another, then integrals."""
        kinds: dict[bool, dict[int, Labels]] = {}
        used = [0] * len(operators)
        for place, op in enumerate(operators):
            if isinstance(op, Labels):
                kinds.setdefault(op.majorana, {})[place] = op
        batches = [expand_labels(list(kind.values()), self._tolerance) for kind in kinds.values()]
        for kind, batch in zip(kinds.values(), batches, strict=True):
            for place, count in zip(kind, batch.modes_used.tolist(), strict=True):
                used[place] = count
        sizes = self._sizes(operators, used, register_length)
        images: dict[int, SparsePauliOp] = {}
        for kind, batch in zip(kinds.values(), batches, strict=True):
            images |= self._encode_batch(batch.pieces, batch.bounds.tolist(), kind, sizes)
        for place, op in enumerate(operators):
            if isinstance(op, Integrals):
                images[place] = self._map_integrals(op, sizes[place])
        return [images[place] for place in range(len(operators))]

    def _encode_batch(
        self, pieces: list[Piece], bounds: list[int], places: Mapping[int, Any], sizes: list[int]
    ) -> dict[int, SparsePauliOp]:
        runs = list(zip(places, bounds, bounds[1:], strict=False))
        if len({sizes[place] for place in places}) == 1:
            arrays = encode_pieces(pieces, self.encoding(sizes[runs[0][0]]), self._progress)
            return {place: arrays.operator(start, stop) for place, start, stop in runs}
        terms = join_sums([piece.build() for piece in pieces])
        return {
            place: encode_sum(terms.between(start, stop), self.encoding(sizes[place])).operator()
            for place, start, stop in runs
        }

    def _map_integrals(self, integrals: Integrals, size: int) -> SparsePauliOp:
        encoding, pieces, total = self.encoding(size), [], 0
        for piece in IntegralParts(integrals, self._tolerance).pieces():
            pieces.append(piece)
            require_dense_memory(total := total + piece.size, size)
        return encode_pieces(pieces, encoding, self._progress).operator()

    def _map_with_parameters(
        self, operators: Sequence[Operator], register_length: int | None
    ) -> list[SparsePauliOp]:
        shapes = [
            op._replace(data=dict.fromkeys(op.data, 0.0)) if isinstance(op, Labels) else op
            for op in operators
        ]
        sizes = self._sizes(operators, [self._expand(op)[1] for op in shapes], register_length)
        images = []
        for op, size in zip(operators, sizes, strict=True):
            length = 2 * size if isinstance(op, Labels) and op.majorana else size
            numeric = functools.partial(self._map_numeric, register_length=length)
            if isinstance(op, Labels) and any(map(is_symbolic, op.data.values())):
                images.append(map_symbolic(op, numeric))
            else:
                images += numeric([op])
        return images

    def _expand(self, operator: Operator) -> tuple[Iterator[Piece], int]:
        if isinstance(operator, Integrals):
            return IntegralParts(operator, self._tolerance).pieces(), 2 * operator.num_orbitals
        batch = expand_labels([operator], self._tolerance)
        return iter(batch.pieces), int(batch.modes_used[0])

    def _sizes(
        self, operators: Sequence[Operator], used: list[int], register_length: int | None
    ) -> list[int]:
        """Decide each operator's number of modes."""
        stated = [
            2 * op.num_orbitals if isinstance(op, Integrals) else op.num_modes or 0
            for op in operators
        ]
        fixed = self._source.num_modes if isinstance(self._source, Encoding) else 0
        shared = fixed or max(1, *stated, *used, 1)
        sizes = []
        for op, size, modes in zip(operators, stated, used, strict=True):
            if register_length is not None:
                length = as_count(register_length, "register_length")
                modes = size if isinstance(op, Integrals) else modes
                size = (length + 1) // 2 if isinstance(op, Labels) and op.majorana else length
            elif isinstance(op, Labels) and (size in (0, modes) or size < fixed):
                size = shared
            check_register(modes, size)
            sizes.append(size)
        return sizes

    def __repr__(self) -> str:
        return f"EncodingMapper({self._source!r})"


class SierpinskiMapper(EncodingMapper):
    """The Sierpinski-tree mapper, for any number of modes.

    Args:
        pruning: As for :meth:`Encoding.sierpinski`.
        tolerance: As for :class:`EncodingMapper`.
        progress: As for :class:`EncodingMapper`.
    """

    def __init__(
        self,
        pruning: str = "paper",
        *,
        tolerance: float = DEFAULT_TOLERANCE,
        progress: bool | None = None,
    ) -> None:
        self._pruning = check_pruning(pruning)
        source = functools.partial(_sierpinski, pruning=pruning)
        super().__init__(source, tolerance=tolerance, progress=progress)

    @property
    def pruning(self) -> str:
        """The pruning rule."""
        return self._pruning

    def __repr__(self) -> str:
        return f"SierpinskiMapper(pruning={self._pruning!r})"


@functools.lru_cache(maxsize=_CACHED_SIZES)
def _sierpinski(num_modes: int, pruning: str) -> Encoding:
    return Encoding.sierpinski(num_modes, pruning)
