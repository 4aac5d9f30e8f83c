import re

import numba
import numpy as np
import pytest
from llvmlite import binding

from sierpinski_qiskit._jit import _OPTIONS
from sierpinski_qiskit.tailoring import _lanes
from sierpinski_qiskit.tailoring._lanes import (
    LANES,
    MAX_DEPTH,
    count_bits,
    load,
    splat,
    total,
    weigh,
)


def weighted_bits(words, weights):
    counts = splat(0)
    for at in range(0, len(words), LANES):
        counts = counts + count_bits(load(words, at))
    return total(weigh(counts, load(weights, 0)))


@pytest.fixture(scope="module")
def portable():
    """The function as it is compiled for any processor but an x86."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(_lanes, "_x86_register", lambda *target: None)
        return numba.njit("int64(int64[::1], int64[::1])", **_OPTIONS)(weighted_bits)


def machine_for(triple, cpu):
    binding.initialize_all_targets()
    binding.initialize_all_asmprinters()
    try:
        return binding.Target.from_triple(triple).create_target_machine(cpu)
    except RuntimeError:
        pytest.skip(f"this LLVM cannot compile for {triple}")


def test_bits_are_counted_and_weighted(portable):
    rng, native = np.random.default_rng(0), numba.njit(weighted_bits)
    weights = rng.integers(1 << 32, size=LANES)
    for words in (rng.integers(-(1 << 63), 1 << 63, 3 * LANES), np.full(MAX_DEPTH * LANES, -1)):
        counts = np.bitwise_count(words.view(np.uint64)).reshape(-1, LANES).sum(0, dtype=np.int64)
        assert native(words, weights) == portable(words, weights) == counts @ weights


def test_arm_counts_sixteen_bytes_at_a_time(portable):
    machine = machine_for("aarch64-unknown-linux-gnu", "generic")
    module = binding.parse_assembly(portable.inspect_llvm(portable.signatures[0]))
    module.triple, module.data_layout = machine.triple, str(machine.target_data)
    code = machine.emit_assembly(module)
    assert set(re.findall(r"\tcnt\tv\d+\.(\w+)", code)) == {"16b"}


@pytest.mark.parametrize(
    ("cpu", "features", "register"),
    [
        ("generic", "", "xmm"),
        ("sandybridge", "", "xmm"),
        ("haswell", "", "ymm"),
        ("skylake-avx512", "", "zmm"),
        ("skylake-avx512", "-avx512f", "ymm"),
    ],
)
def test_only_instructions_of_the_target_are_chosen(cpu, features, register):
    machine_for("x86_64-unknown-linux-gnu", cpu)
    assert _lanes._x86_register("x86_64-unknown-linux-gnu", cpu, features) == register


def test_arm_is_no_x86():
    machine_for("aarch64-unknown-linux-gnu", "generic")
    assert _lanes._x86_register("aarch64-unknown-linux-gnu", "generic", "") is None
