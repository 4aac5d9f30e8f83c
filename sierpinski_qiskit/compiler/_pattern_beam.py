"""Beam search for the Clifford gates of a product, and for the order of its X patterns.

Each level adds one gate, which lowers the cost of a cheapest string of the open pattern. A state
that has finished its pattern branches over the patterns that are near in its frame. States are
ranked by an estimate of the gates still to come. Those that have done the same strings compete for
a few niches, or else variants of one order would crowd out all other orders.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._arrays import Array
from .._jit import int64, kernel, lowest_bit, popcount, subroutine
from ._frames import (
    COST,
    DIGITS,
    IN_HAND,
    LEFT,
    Wiring,
    acting,
    apply_gate,
    changes,
    costing,
    least_cost,
    look_behind,
    remove,
    size_of,
    total_cost,
)
from ._heap import (
    NONE,
    UNIT,
    Heap,
    Move,
    is_beaten,
    move_of,
    offer,
    record,
    scrambled,
    start_level,
    store,
)

#: Strings that cost less than this count as near.
NEAR = 4
#: The most patterns that a state tries.
MOST_OPTIONS = 24
_FEWEST_OPTIONS = 10
_MOST_PAIRS = 40
_NICHES = 4
# A gate seldom lowers the rest of the score by more than this, so most need no closer look.
_SURPRISE = UNIT // 4

#: A state's last node, its open pattern, and the part of its score that depends on its past.
STATE = record(np.int64, "node pattern past")
#: A gate, or with no first qubit the rotation about the string ``second``.
NODE = record(np.int32, "parent first second letters")
#: The numbers of states after the last gate, of nodes, of gates, and of options at this level.
CURSOR = record(np.int64, "states nodes gates options")


class Scores(NamedTuple):
    """The parts of a state's score.

    Attributes:
        string: For each string left, with all of ``near`` added.
        in_hand: Taken off for each string in hand.
        cost: For each unit of cost of the strings left.
        near: Taken off for each string that costs at most 0, at most 1, and so on.
        least: For each unit of the least cost in the open pattern.
        spreads: By the number of strings left in that pattern, for each unit above the least.
        closed: In place of those two, if no pattern is open.
        free: Taken off for each string in hand of a pattern that may be opened.
        crowd: For each neighbour left of a pattern, when it is opened.
        patterns: For each pattern, when it is opened.
        guides: For each unit of cost in each word of guides.
        idle: For each layer that a qubit spends waiting.
    """

    string: int
    in_hand: int
    cost: int
    near: tuple[int, ...]
    least: int
    spreads: Array
    closed: int
    free: int
    crowd: int
    patterns: Array
    guides: Array
    idle: int


class Pool(NamedTuple):
    """The strings in play, each at a bit of a frame's rows.

    Attributes:
        starts: The first bit of each pattern, and the end of the last.
        owners: The pattern at each bit.
        rows: The string at each bit.
        neighbours: By pattern and word, the first bit of each pattern that is one step from it.
        wiring: Where gates may lie.
        scores: How states are ranked.
    """

    starts: Array
    owners: Array
    rows: Array
    neighbours: Array
    wiring: Wiring
    scores: Scores


class Beam(NamedTuple):
    """The states after the last gate, then those that go on to the next, and room to work.

    Attributes:
        frames: By state, row and word.
        times: By state and qubit, the depth so far.
        states: A ``STATE`` for each.
        gates: The best gates.
        chosen: The best states, as moves whose second field is the pattern to go on with.
        options: The candidates for ``chosen``, with their niches in place of letters.
        niches: The best score in each niche.
        within: By cost and word, the strings of one state that cost at most that.
        cheapest: By word, the cheapest strings of its open pattern.
        nodes: The search tree, as ``NODE`` records.
        cursor: One ``CURSOR``.
    """

    frames: Array
    times: Array
    states: Array
    gates: Heap
    chosen: Heap
    options: Array
    niches: Array
    within: Array
    cheapest: Array
    nodes: Array
    cursor: Array


class _Survey(NamedTuple):
    """The strings of a pattern that are left but not in hand, their cost, and the least cost."""

    strings: int
    total: int
    least: int


class _Source(NamedTuple):
    """A state whose gates are tried, its score but for the open pattern, and its near part."""

    state: int
    score: int
    near: int
    survey: _Survey


@subroutine
def _words(pool: Pool, pattern: int) -> range:
    return range(pool.starts[pattern] >> 6, (pool.starts[pattern + 1] + 63) >> 6)


@subroutine
def _members(pool: Pool, pattern: int, word: int) -> int:
    start, stop = pool.starts[pattern] - 64 * word, pool.starts[pattern + 1] - 64 * word
    return int64(-1 << max(start, 0) & (-1 if stop >= 64 else ~(-1 << stop)))


@subroutine
def _survey(pool: Pool, frame: Array, pattern: int) -> _Survey:
    strings, total, least = 0, 0, 1 << DIGITS
    for word in _words(pool, pattern):
        left = _members(pool, pattern, word) & frame[LEFT, word] & ~frame[IN_HAND, word]
        strings, total = strings + popcount(left), total + total_cost(frame, word, left)
        least = min(least, least_cost(frame, word, left))
    return _Survey(strings, total, least)


@subroutine
def _pattern_score(scores: Scores, survey: _Survey) -> int:
    if not survey.strings:
        return scores.closed
    above = survey.total - survey.strings * survey.least
    return int64(scores.least * survey.least + scores.spreads[survey.strings] * above)


@subroutine
def _opening_score(pool: Pool, frame: Array, pattern: int) -> int:
    neighbours = 0
    for word in range(frame.shape[1]):
        neighbours += popcount(pool.neighbours[pattern, word] & frame[LEFT, word])
    return int64(pool.scores.patterns[pattern] + pool.scores.crowd * neighbours)


@subroutine
def _near_score(scores: Scores, counts: tuple[int, int, int, int]) -> int:
    near = scores.near
    return near[0] * counts[0] + near[1] * counts[1] + near[2] * counts[2] + near[3] * counts[3]


@subroutine
def _frame_score(pool: Pool, beam: Beam, state: int) -> tuple[int, int]:
    """Fill in ``within``. Return a state's score but for its open pattern, and its near part."""
    frame, scores, score = beam.frames[state], pool.scores, beam.states[state].past
    for word in range(len(scores.guides)):
        score += scores.guides[word] * total_cost(frame, word, int64(-1))
    strings = held = total = zeros = ones = twos = threes = 0
    for word in range(frame.shape[1]):
        left = low = frame[LEFT, word]
        for digit in range(3, DIGITS):
            low &= ~frame[COST + digit, word]
        odd, two, small = frame[COST, word], frame[COST + 1, word], low & ~frame[COST + 2, word]
        within = small & ~(two | odd), small & ~two, small & ~(two & odd), small
        for cost in range(NEAR):
            beam.within[cost, word] = within[cost]
        beam.within[NEAR, word] = small | low & ~(two | odd)
        zeros, ones = zeros + popcount(within[0]), ones + popcount(within[1])
        twos, threes = twos + popcount(within[2]), threes + popcount(within[3])
        strings, held = strings + popcount(left), held + popcount(frame[IN_HAND, word])
        total += total_cost(frame, word, left)
    near = _near_score(scores, (zeros, ones, twos, threes))
    score += scores.string * strings - scores.in_hand * held + scores.cost * total
    return int64(score - near), near


@subroutine
def _within_after(within: Array, word: int, cost: int, up: int, down: int) -> int:
    lower = within[cost - 1, word] if cost else 0
    return popcount(lower | within[cost, word] & ~up | within[cost + 1, word] & down)


@subroutine
def _gate_score(pool: Pool, beam: Beam, source: _Source, gate: Move) -> int:
    """Return what a gate adds to the score of a frame, before any string is taken out."""
    frame, scores, within = beam.frames[source.state], pool.scores, beam.within
    score, total, zeros, ones, twos, threes = source.near, 0, 0, 0, 0, 0
    for word in range(len(scores.guides)):
        up, down = changes(pool.wiring, frame, gate, word)
        score += scores.guides[word] * (popcount(up) - popcount(down))
    for word in range(frame.shape[1]):
        up, down = changes(pool.wiring, frame, gate, word)
        total += popcount(up & frame[LEFT, word]) - popcount(down & frame[LEFT, word])
        zeros += _within_after(within, word, int64(0), up, down)
        ones += _within_after(within, word, int64(1), up, down)
        twos += _within_after(within, word, int64(2), up, down)
        threes += _within_after(within, word, int64(3), up, down)
    return score + scores.cost * total - _near_score(scores, (zeros, ones, twos, threes))


@subroutine
def _add_node(beam: Beam, state: int, move: Move) -> None:
    cursor = beam.cursor[0]
    node = beam.nodes[cursor.nodes]
    node.parent = beam.states[state].node
    node.first, node.second, node.letters = move
    beam.states[state].node = cursor.nodes
    cursor.nodes += 1


@subroutine
def _whole_pattern(pool: Pool, frame: Array) -> int:
    """Return a pattern whose strings are all in hand, if there is one."""
    for word in range(frame.shape[1]):
        held = frame[IN_HAND, word]
        while held:
            pattern, missing = pool.owners[64 * word + lowest_bit(held)], 0
            for other in _words(pool, pattern):
                missing |= _members(pool, pattern, other) & ~frame[IN_HAND, other]
            if not missing:
                return int64(pattern)
            held &= ~_members(pool, pattern, word)
    return NONE


@subroutine
def _rotate(pool: Pool, beam: Beam, state: int, pattern: int) -> None:
    """Go on with a pattern: do what is in hand of it, and then any other that is all in hand."""
    frame, status = beam.frames[state], beam.states[state]
    while True:
        pattern, left = _whole_pattern(pool, frame) if pattern == NONE else pattern, 0
        if pattern != NONE and pattern != status.pattern:
            status.past += _opening_score(pool, frame, pattern)
        status.pattern = pattern
        if pattern == NONE:
            return
        for word in _words(pool, pattern):
            members = _members(pool, pattern, word)
            while members & frame[IN_HAND, word]:
                bit = lowest_bit(members & frame[IN_HAND, word])
                remove(frame, word, bit)
                _add_node(beam, state, Move(int64(NONE), pool.rows[64 * word + bit], int64(0)))
            left |= members & frame[LEFT, word]
        if left:
            return
        pattern = NONE


@subroutine
def _add_option(beam: Beam, state: int, pattern: int, score: int, key: int) -> None:
    slot = scrambled(key + _NICHES * pattern + scrambled(score) % _NICHES) & len(beam.niches) - 1
    niche, cursor = beam.niches[slot], beam.cursor[0]
    if niche.level != beam.chosen.tally[0].level or score < niche.score:
        niche.level, niche.score = beam.chosen.tally[0].level, score
    store(beam.options[cursor.options], score, state, Move(int64(NONE), pattern, slot))
    cursor.options += 1


@subroutine
def _add_options(pool: Pool, beam: Beam, state: int) -> None:
    """List a state with its open pattern, or else with each of the nearest patterns."""
    frame, scores, pattern = beam.frames[state], pool.scores, beam.states[state].pattern
    base, key, cursor = _frame_score(pool, beam, state)[0], int64(0), beam.cursor[0]
    for word in range(frame.shape[1]):
        key = scrambled(key + frame[LEFT, word])
    if pattern != NONE:
        score = base + _pattern_score(scores, _survey(pool, frame, pattern))
        _add_option(beam, state, pattern, score, key)
        return
    first, tried = cursor.options, beam.within[0]
    for word in range(frame.shape[1]):
        tried[word] = 0
    for cost in range(1, 1 << DIGITS):
        for word in range(frame.shape[1]):
            near = costing(frame, word, cost) | frame[IN_HAND, word]
            while near & ~tried[word] and cursor.options < first + MOST_OPTIONS:
                pattern = pool.owners[64 * word + lowest_bit(near & ~tried[word])]
                for other in _words(pool, pattern):
                    tried[other] |= _members(pool, pattern, other)
                survey = _survey(pool, frame, pattern)
                free = pool.starts[pattern + 1] - pool.starts[pattern] - survey.strings
                score = _opening_score(pool, frame, pattern) + _pattern_score(scores, survey)
                _add_option(beam, state, pattern, base + score - scores.free * free, key)
        if cursor.options >= first + _FEWEST_OPTIONS:
            return


@subroutine
def _after_gate(pool: Pool, beam: Beam, source: _Source, gate: Move) -> _Survey:
    """Return the open pattern's survey after a gate. A least cost past 3 may be given as 3."""
    state, survey = source.state, source.survey
    frame, pattern, total = beam.frames[state], beam.states[state].pattern, survey.total
    lowered = at_one = at_two = 0
    for word in _words(pool, pattern):
        members = _members(pool, pattern, word) & frame[LEFT, word]
        up, down = changes(pool.wiring, frame, gate, word)
        up, down, same = up & members, down & members, members & ~(up | down)
        one, two, three = beam.within[1, word], beam.within[2, word], beam.within[3, word]
        lowered += popcount(down & beam.cheapest[word])
        total += popcount(up) - popcount(down)
        at_one |= one & same | two & ~one & down
        at_two |= one & up | two & same | three & ~one & down
    if not lowered or survey.least > 1:
        return _Survey(survey.strings, total, survey.least - (lowered > 0))
    return _Survey(survey.strings - lowered, total, 1 if at_one else 2 if at_two else 3)


@subroutine
def _waiting(pool: Pool, beam: Beam, state: int, a: int, b: int) -> int:
    return int64(abs(beam.times[state, a] - beam.times[state, b]) * pool.scores.idle)


@subroutine
def _offer_pair(pool: Pool, beam: Beam, source: _Source, a: int, b: int) -> None:
    frame, survey = beam.frames[source.state], source.survey
    base = source.score + _waiting(pool, beam, source.state, a, b)
    one = int64(1)
    each = pool.scores.string - _near_score(pool.scores, (one, one, one, one))
    look_behind(pool.wiring, frame, a)
    for letters in range(9):
        gate = Move(a, b, letters)
        after = _after_gate(pool, beam, source, gate)
        done = survey.strings - after.strings
        if done or after.least < survey.least:
            score = base + _pattern_score(pool.scores, after) - each * done
            if not is_beaten(beam.gates, score - _SURPRISE):
                score += _gate_score(pool, beam, source, gate)
                offer(beam.gates, score, source.state, gate)


@subroutine
def _offer_gates(pool: Pool, beam: Beam, state: int) -> None:
    """Offer the gates that lower the cost of a cheapest string of the open pattern."""
    frame, pattern, parents = beam.frames[state], beam.states[state].pattern, pool.wiring.parents
    score, near = _frame_score(pool, beam, state)
    if pattern == NONE:  # New strings came in, and were all in hand.
        offer(beam.gates, score - UNIT, state, Move(int64(NONE), pattern, int64(0)))
        return
    survey, cheapest = _survey(pool, frame, pattern), beam.cheapest
    for word in _words(pool, pattern):
        cheapest[word] = _members(pool, pattern, word) & costing(frame, word, survey.least)
    support = pairs = 0
    for a in range(size_of(frame)):
        for word in _words(pool, pattern):
            support |= int64(acting(frame, a, word) & cheapest[word] != 0) << a
        partners = support & ~(1 << a) if support >> a & 1 else 0
        if len(parents):
            partners = 1 << parents[a] if a and support & (1 << a | 1 << parents[a]) else 0
        while partners and pairs < _MOST_PAIRS:
            b, shared = lowest_bit(partners), len(parents)
            partners &= partners - 1
            for word in _words(pool, pattern):
                shared |= acting(frame, a, word) & acting(frame, b, word) & cheapest[word]
            if shared:
                pairs += 1
                _offer_pair(pool, beam, _Source(state, score, near, survey), a, b)


@subroutine
def _realise(pool: Pool, beam: Beam, source: int, move: Move, state: int) -> None:
    """Make a state of another and a move, which is a gate or else names a pattern."""
    old, frame, times = beam.frames[source], beam.frames[state], beam.times[state]
    for row in range(len(frame)):
        for word in range(frame.shape[1]):
            frame[row, word] = old[row, word]
    for qubit in range(len(times)):
        times[qubit] = beam.times[source, qubit]
    beam.states[state] = beam.states[source]
    a, b, _ = move
    if a != NONE:
        beam.states[state].past += _waiting(pool, beam, state, a, b)
        times[a] = times[b] = max(times[a], times[b]) + 1
        apply_gate(pool.wiring, frame, move)
        _add_node(beam, state, move)
    _rotate(pool, beam, state, b if a == NONE else beam.states[state].pattern)


@subroutine
def _choose(pool: Pool, beam: Beam) -> None:
    """Fill ``chosen``. A state that is not the best of its niche counts as one gate worse."""
    cursor = beam.cursor[0]
    start_level(beam.chosen)
    cursor.options = 0
    for state in range(cursor.states):
        _add_options(pool, beam, state)
    for place in range(cursor.options):
        option = beam.options[place]
        score = option.score + UNIT * (option.score != beam.niches[option.letters].score)
        offer(beam.chosen, score, option.source, move_of(option))


@kernel
def advance(pool: Pool, beam: Beam, levels: int) -> None:
    """Add gates, but stop early when a state has no string left, or room for nodes may run out."""
    cursor, first = beam.cursor[0], len(beam.gates.entries)
    for _ in range(levels):
        if cursor.nodes + len(beam.states) * (1 + len(pool.rows)) > len(beam.nodes):
            return
        _choose(pool, beam)
        start_level(beam.gates)
        for heap, offset in ((beam.chosen, first), (beam.gates, 0)):
            finished = False
            for place in range(heap.tally[0].count - 1, -1, -1):  # Roughly the best first.
                entry, state, left = heap.entries[place], offset + place, 0
                _realise(pool, beam, entry.source, move_of(entry), state)
                if offset:
                    _offer_gates(pool, beam, state)
                for word in range(beam.frames.shape[2]):
                    left |= beam.frames[state, LEFT, word]
                finished |= not left
        cursor.states, cursor.gates = beam.gates.tally[0].count, cursor.gates + 1
        if finished or not cursor.states:
            return
