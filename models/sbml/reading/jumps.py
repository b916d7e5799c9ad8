"""An event's assignments to species, as transfers."""

import graphlib
import math
from collections import defaultdict
from typing import Any, NamedTuple

from lazaretto.models.language.terms import ONE, Term
from lazaretto.models.sbml.reading.pieces import pieces_of, varying_terms
from lazaretto.models.sbml.reading.start import Start

_ROUNDING = 1e-13


class Move(NamedTuple):
    fields: dict[str, Any]
    """Of a transfer."""
    may_run_out: bool = False
    """Whether the file takes its amount even from an empty source."""


def _changes(values: dict[Term, Term], start: Start) -> dict[Term, dict[Term, float]] | None:
    """By core, the multiple of it that each species gains."""
    changes: dict[Term, dict[Term, float]] = defaultdict(lambda: defaultdict(float))
    varying = varying_terms(values.values(), start.states)
    for symbol, value in values.items():
        changes[symbol][symbol] -= 1
        for piece in pieces_of(value, varying):
            size = piece.sign * start.value(piece.only(varying, inside=False).size)
            if not math.isfinite(size):
                return None
            changes[piece.only(varying).size][symbol] += size
    return changes


def _shared_out(source: Term, gains: dict[Term, float], lost: float) -> list[Move] | None:
    """Each fraction is of those whom the transfers before it have left."""
    spare = lost - sum(gains.values())
    if lost > 1 + _ROUNDING or spare < -_ROUNDING or min(gains.values(), default=0) < 0:
        return None
    moves, left = [], 1.0
    for target, share in [*gains.items(), *[(None, spare)] * (spare > _ROUNDING)]:
        fraction = min(share / left, 1.0) if left > 0 else 1.0
        moves.append(Move({"source": source, "target": target, "fraction": fraction}))
        left -= share
    return moves


def _taken_from(core: Term, own: dict[Term, float], start: Start) -> list[Move] | None:
    if core in start.states:
        return _shared_out(
            core, {s: gain for s, gain in own.items() if s is not core}, -own.get(core, 0)
        )
    sources = [each for each in core.args if own.get(each) == -1] if core.op == "min" else []
    if len(sources) != 1 or sorted(own.values()) not in ([-1], [-1, 1]):
        return None
    amount = core.args[core.args[0] is sources[0]]
    if varying_terms([amount], start.states) or not start.value(amount) >= 0:
        return None
    target = next((symbol for symbol in own if symbol is not sources[0]), None)
    return [Move({"source": sources[0], "target": target, "amount": start.value(amount)})]


def moves_of(values: dict[Term, Term], start: Start) -> list[Move] | None:
    """In an order that gives what the assignments give all at once. None if there is none."""
    if (changes := _changes(values, start)) is None:
        return None
    changes = {core: {s: g for s, g in own.items() if g} for core, own in changes.items()}
    amounts, by_source = changes.pop(ONE, {}), dict[Term, list[Move]]()
    for core, own in ((core, own) for core, own in changes.items() if own):
        if not (moves := _taken_from(core, own, start)) or moves[0].fields["source"] in by_source:
            return None
        by_source[moves[0].fields["source"]] = moves
    # Nobody may arrive in a species before its own leavers have gone.
    after = {s: [each.fields["target"] for each in own] for s, own in by_source.items()}
    try:
        order = list(graphlib.TopologicalSorter(after).static_order())
    except graphlib.CycleError:
        return None
    found = [move for source in order for move in by_source.get(source, ())]
    return found + [
        Move({"target": s, "amount": size})
        if size > 0
        else Move({"source": s, "amount": -size}, True)
        for s, size in amounts.items()
    ]
