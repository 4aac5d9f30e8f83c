"""Beam search for the Clifford gates that bring each string, in turn, down to one qubit.

Nothing is undone between strings: the gates so far make a frame, in which the next string is
usually light already. Only gates that lower its cost are tried, and frames are ranked by the gates
spent plus an outlook: the cost of the coming strings, of the differences between neighbours among
them, and of the frame's own tableau, which has to be undone in the end.

The cost of a string is its weight less one. On a tree of device qubits it is twice the edges that
join its qubits, less that. A gate is C(σ, τ): it multiplies by σ on its first qubit the strings
that anticommute with τ on its second, and the other way round.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._arrays import Array
from .._jit import int64, kernel, popcount, subroutine

Z, X, Y = range(3)
WINDOW = 63
#: The score of one gate.
UNIT = 1 << 20
# A state's fields, and a candidate's, which go on with its source and its gate.
SCORE, NODE, LEFT, SOURCE, FIRST, SECOND, LETTERS = 0, 1, 2, 1, 2, 3, 4
MOST_REACH = 7
_MOST_PARTNERS = 12
_REVERSED = np.array([int(f"{byte:08b}"[::-1], 2) for byte in range(256)])


class Problem(NamedTuple):
    """What the search works on.

    Attributes:
        strings: By string, X or Z part, and word.
        reach: For each string, how many of the next ones may come before it.
        parents: A tree on the qubits, parents first, or no entries if all pairs can interact.
        outlook: For strings and for differences, the score of each byte of the window.
        homes: For each qubit, the rows of the tableau that must end on it.
        tableau_scores: For each string, the score of a letter of the tableau at that point.
        idle_score: The score of a layer that a qubit spends waiting.
    """

    strings: Array
    reach: Array
    parents: Array
    outlook: Array
    homes: Array
    tableau_scores: Array
    idle_score: int


class Beam(NamedTuple):
    """Three pools of states, and room to work.

    Attributes:
        frames: By state, qubit, X or Z part, and word. Word 0 has a bit for each string of the
            window, and the rest a bit for each row of the tableau.
        times: By state and qubit, the depth so far.
        states: By state, its score, its last node, and the gates left for the current string.
        heap: The best candidates, with the worst on top.
        seen: The scores met at this level. An equal score nearly always means an equal frame.
        sides: For each qubit, what lies below it, and what lies beyond its parent.
        support: The qubits of the current string.
        nodes: The search tree, as rows (parent, first qubit, second qubit, letters, string).
        cursor: The pool of waiting states, their number, and the numbers of nodes and levels.
    """

    frames: Array
    times: Array
    states: Array
    heap: Array
    seen: Array
    sides: Array
    support: Array
    nodes: Array
    cursor: Array


def conjugate(xa: int, za: int, xb: int, zb: int, letters: int) -> tuple[int, int, int, int]:
    """Return two qubits' columns after the gate whose letters are the digits of base 3."""
    on_a, on_b = letters // 3, letters % 3
    to_a = xb if on_b == Z else zb if on_b == X else xb ^ zb
    to_b = xa if on_a == Z else za if on_a == X else xa ^ za
    return (
        xa ^ to_a * (on_a != Z),
        za ^ to_a * (on_a != X),
        xb ^ to_b * (on_b != Z),
        zb ^ to_b * (on_b != X),
    )


_conjugate = subroutine(conjugate)


@subroutine
def _occupied(problem: Problem, qubit: int, row: int, x: int, z: int) -> int:
    """Return what acts on a qubit. Row 0 is the strings, 1 the differences, then the tableau."""
    if row == 0:
        return x | z
    if row == 1:
        return x ^ x >> 1 | z ^ z >> 1
    return int64(x | z | problem.homes[qubit, row - 2])


@subroutine
def _score(problem: Problem, term: int, row: int, bits: int) -> int:
    if row > 1:
        return popcount(bits) * int64(problem.tableau_scores[term])
    score = 0
    for byte in range(8):
        score += problem.outlook[row, byte, np.uint64(bits >> 8 * byte & 255)]
    return score


@subroutine
def _find_sides(problem: Problem, beam: Beam, state: int) -> None:
    """Fill in what lies below each qubit, and beyond its parent, neither of the two included."""
    parents, sides, frame = problem.parents, beam.sides, beam.frames[state]
    for row in range(sides.shape[1]):
        word = max(row - 1, 0)
        for qubit in range(len(parents)):
            sides[qubit, row, 0] = sides[qubit, row, 1] = sides[qubit, row, 2] = 0
            sides[qubit, row, 3] = _occupied(
                problem, qubit, row, frame[qubit, 0, word], frame[qubit, 1, word]
            )
        for qubit in range(len(parents) - 1, 0, -1):
            sides[qubit, row, 1] = sides[parents[qubit], row, 0]  # Its later siblings.
            sides[parents[qubit], row, 0] |= sides[qubit, row, 0] | sides[qubit, row, 3]
        for qubit in range(1, len(parents)):
            parent = parents[qubit]
            sides[qubit, row, 1] |= sides[parent, row, 2]  # Its earlier siblings, and all above.
            sides[parent, row, 2] |= sides[qubit, row, 0] | sides[qubit, row, 3]
            sides[qubit, row, 2] = sides[qubit, row, 1] | sides[parent, row, 3]


@subroutine
def _pair_score(
    problem: Problem, beam: Beam, state: int, term: int, a: int, b: int, letters: int
) -> int:
    """Return the part of the outlook that depends on a pair, after a gate, or as it is for -1."""
    frame, score = beam.frames[state], 0
    for row in range(beam.sides.shape[1]):
        word = max(row - 1, 0)
        xa, za, xb, zb = frame[a, 0, word], frame[a, 1, word], frame[b, 0, word], frame[b, 1, word]
        if letters >= 0:
            xa, za, xb, zb = _conjugate(xa, za, xb, zb, letters)
        on_a, on_b = _occupied(problem, a, row, xa, za), _occupied(problem, b, row, xb, zb)
        weight = _score(problem, term, row, on_a) + _score(problem, term, row, on_b)
        if len(problem.parents):
            crossing = (on_a | beam.sides[a, row, 0]) & (on_b | beam.sides[a, row, 1])
            weight = 2 * _score(problem, term, row, crossing) - weight
        score += weight
    return score


@subroutine
def _offer(beam: Beam, count: int, score: int, source: int, a: int, b: int, letters: int) -> int:
    """Put a candidate in the heap if it is new and good enough. Return the heap's size."""
    heap = beam.heap
    if count == len(heap) and score >= heap[0, SCORE]:
        return count
    slot = (score * 0x2545F4914F6CDD1D >> 32) & (len(beam.seen) - 1)
    if beam.seen[slot, 0] == score and beam.seen[slot, 1] == beam.cursor[3]:
        return count
    beam.seen[slot, 0], beam.seen[slot, 1] = score, beam.cursor[3]
    place = count if count < len(heap) else 0
    while True:
        other = (place - 1) >> 1
        if count == len(heap):
            other = 2 * place + 1
            other += other + 1 < count and heap[other + 1, SCORE] > heap[other, SCORE]
        if not 0 <= other < count or (heap[other, SCORE] > score) != (count == len(heap)):
            break
        for field in range(heap.shape[1]):
            heap[place, field] = heap[other, field]
        place = other
    heap[place, SCORE], heap[place, SOURCE], heap[place, LETTERS] = score, source, letters
    heap[place, FIRST], heap[place, SECOND] = a, b
    return min(count + 1, len(heap))


@subroutine
def _offer_pair(
    problem: Problem, beam: Beam, count: int, state: int, term: int, a: int, b: int
) -> int:
    """Offer the gates on a pair that lower the cost of the current string."""
    frame, on_tree = beam.frames[state], len(problem.parents) > 0
    xa, za, xb, zb = frame[a, 0, 0] & 1, frame[a, 1, 0] & 1, frame[b, 0, 0] & 1, frame[b, 1, 0] & 1
    # On a tree a qubit may be emptied only if it is a leaf of the string, and a gap may be filled.
    keep_a = beam.sides[a, 0, 0] & 1 if on_tree else 0
    keep_b = beam.sides[a, 0, 1] & 1 if on_tree else 0
    acting = (xa | za) + (xb | zb)
    if not acting or not xa | za | keep_a or not xb | zb | keep_b or acting + keep_a + keep_b == 4:
        return count
    wait = abs(beam.times[state, a] - beam.times[state, b]) * problem.idle_score
    base = beam.states[state, SCORE] + UNIT + wait
    base -= _pair_score(problem, beam, state, term, a, b, int64(-1))
    for letters in range(9):
        new_xa, new_za, new_xb, new_zb = _conjugate(xa, za, xb, zb, letters)
        on_a, on_b = new_xa | new_za, new_xb | new_zb
        if on_a + on_b != acting and on_a >= keep_a and on_b >= keep_b:
            score = base + _pair_score(problem, beam, state, term, a, b, letters)
            count = _offer(beam, count, score, state, a, b, letters)
    return count


@subroutine
def _offer_gates(problem: Problem, beam: Beam, count: int, state: int, term: int) -> int:
    frame, found = beam.frames[state], 0
    if len(problem.parents):
        _find_sides(problem, beam, state)
    for a in range(len(frame)):
        if len(problem.parents):
            beam.support[0], found = problem.parents[a], int(a > 0)
        elif not (frame[a, 0, 0] | frame[a, 1, 0]) & 1:
            continue
        for partner in range(max(0, found - _MOST_PARTNERS), found):
            count = _offer_pair(problem, beam, count, state, term, a, beam.support[partner])
        beam.support[found], found = a, found + 1
    return count


@subroutine
def _reverse_front(beam: Beam, state: int, last: int) -> None:
    """Reverse the order of the window's strings up to the given one."""
    frame = beam.frames[state]
    for qubit in range(len(frame)):
        for part in range(2):
            bits = frame[qubit, part, 0]
            frame[qubit, part, 0] = bits & -(2 << last) | _REVERSED[bits & 255] >> MOST_REACH - last


@subroutine
def _realise(beam: Beam, candidate: int, state: int, term: int) -> None:
    """Make a state of a candidate."""
    row = beam.heap[candidate]
    source, a, b, letters = row[SOURCE], row[FIRST], row[SECOND], row[LETTERS]
    frame, old = beam.frames[state], beam.frames[source]
    for qubit in range(len(frame)):
        beam.times[state, qubit] = beam.times[source, qubit]
        for word in range(frame.shape[2]):
            frame[qubit, 0, word], frame[qubit, 1, word] = old[qubit, 0, word], old[qubit, 1, word]
    beam.states[state, SCORE], beam.states[state, NODE] = row[SCORE], beam.states[source, NODE]
    if a < 0:
        if letters <= 0:
            return
        _reverse_front(beam, state, letters)
    else:
        for word in range(frame.shape[2]):
            frame[a, 0, word], frame[a, 1, word], frame[b, 0, word], frame[b, 1, word] = _conjugate(
                old[a, 0, word], old[a, 1, word], old[b, 0, word], old[b, 1, word], letters
            )
        beam.times[state, a] = beam.times[state, b] = (
            max(beam.times[state, a], beam.times[state, b]) + 1
        )
    node = beam.nodes[beam.cursor[2]]
    node[0], node[1], node[2], node[3], node[4] = beam.states[state, NODE], a, b, letters, term
    beam.states[state, NODE] = beam.cursor[2]
    beam.cursor[2] += 1


@subroutine
def _outlook(problem: Problem, beam: Beam, state: int, term: int) -> int:
    """Return a state's whole outlook, and note the gates that its current string has left."""
    frame, on_tree, score, left = beam.frames[state], len(problem.parents) > 0, 0, 1
    if on_tree:
        _find_sides(problem, beam, state)
    for qubit in range(len(frame)):
        for row in range(beam.sides.shape[1]):
            word = max(row - 1, 0)
            bits = _occupied(problem, qubit, row, frame[qubit, 0, word], frame[qubit, 1, word])
            score -= _score(problem, term, row, bits)
            left -= bits & (row == 0)
            if on_tree and qubit:
                beyond = beam.sides[qubit, row, 1] | beam.sides[problem.parents[qubit], row, 3]
                crossing = (bits | beam.sides[qubit, row, 0]) & beyond
                score += 2 * _score(problem, term, row, crossing)
                left += 2 * (crossing & (row == 0))
    beam.states[state, LEFT] = left if on_tree else -left
    return score if on_tree else -score


@subroutine
def _choose_strings(problem: Problem, beam: Beam, term: int) -> None:
    """Let each waiting state try each string that may come next, and add the outlook."""
    width, cursor, count, none = len(beam.heap), beam.cursor, int64(0), int64(-1)
    cursor[3] += 1
    for state in range(cursor[0] * width, cursor[0] * width + cursor[1]):
        for last in range(problem.reach[term] + 1):
            _reverse_front(beam, state, last)
            score = beam.states[state, SCORE] + _outlook(problem, beam, state, term)
            count = _offer(beam, count, score, state, none, beam.states[state, LEFT], last)
            _reverse_front(beam, state, last)
    cursor[0], cursor[1] = (cursor[0] + 1) % 3, count
    for candidate in range(count):
        _realise(beam, candidate, cursor[0] * width + candidate, term)
        beam.states[cursor[0] * width + candidate, LEFT] = beam.heap[candidate, SECOND]


@subroutine
def _slide(problem: Problem, beam: Beam, state: int, term: int) -> None:
    """Drop the current string from the window, and bring in the next one through the tableau."""
    frame, strings, words = beam.frames[state], problem.strings, problem.strings.shape[2]
    for qubit in range(len(frame)):
        for part in range(2):
            overlap = 0
            for word in range(words if term + WINDOW < len(strings) else 0):
                overlap ^= frame[qubit, part, 1 + word] & strings[term + WINDOW, 0, word]
                overlap ^= frame[qubit, part, 1 + words + word] & strings[term + WINDOW, 1, word]
            frame[qubit, part, 0] = (
                frame[qubit, part, 0] >> 1 | (popcount(overlap) & 1) << WINDOW - 1
            )


@kernel
def search(problem: Problem, beam: Beam, start: int, stop: int) -> int:
    """Work through strings while there is room for nodes. Return the first one not done.

    Between strings, a score leaves out the outlook.
    """
    width, cursor, none = len(beam.heap), beam.cursor, int64(-1)
    for term in range(start, stop):
        if cursor[2] + 2 * width * (beam.frames.shape[1] + 1) > len(beam.nodes):
            return term
        _choose_strings(problem, beam, term)
        waiting, most = cursor[0] * width, 0
        for state in range(waiting, waiting + cursor[1]):
            most = max(most, beam.states[state, LEFT])
        pool, other, active = (cursor[0] + 1) % 3, (cursor[0] + 2) % 3, 0
        for left in range(most, -1, -1):  # A state joins when the others have as much left to do.
            count = int64(0)
            cursor[3] += 1
            for state in range(waiting, waiting + cursor[1]):
                if beam.states[state, LEFT] == left:
                    count = _offer(beam, count, beam.states[state, SCORE], state, none, none, none)
            for state in range(pool * width, pool * width + active):
                count = _offer_gates(problem, beam, count, state, term)
            pool, other, active = other, pool, count
            for candidate in range(count):
                _realise(beam, candidate, pool * width + candidate, term)
        cursor[0], cursor[1] = pool, active
        for state in range(pool * width, pool * width + active):
            beam.states[state, SCORE] -= _outlook(problem, beam, state, term)
            _slide(problem, beam, state, term)
    return stop
