"""Reactions and rate rules as flows.

Many files write a flow in halves: out of one species here, and into another there. R0 and runs by
chance need to know who goes where, so halves with the same core and coefficient are joined.
"""

import itertools
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator
from typing import NamedTuple

from lazaretto.models.language import terms
from lazaretto.models.language.terms import ONE, ZERO, Term, number
from lazaretto.models.sbml.reading.network import Network, Reaction
from lazaretto.models.sbml.reading.pieces import (
    Piece,
    Powers,
    less,
    pieces_of,
    polynomial_of,
    term_of,
    varying_terms,
)
from lazaretto.models.sbml.reading.start import Start
from lazaretto.models.sbml.symbols import read_by, substituted

_MOST_JOINED, _DEEPEST_RULES = 8, 4


class Flow(NamedTuple):
    name: str | None
    source: Term | None
    target: Term | None
    rate: Term
    is_infection: bool = False


class _Half(NamedTuple):
    origin: int
    """The place of the one-ended flow that it is a piece of."""
    species: Term
    piece: Piece
    """Its sign says whether the species gains or loses."""


def _signed(change: Term, start: Start) -> tuple[bool, Term]:
    """Whether it is a loss, and its size."""
    (piece,) = pieces_of(change, ())
    if start.value(piece.size) < 0:
        return piece.sign > 0, -piece.size
    return piece.sign < 0, piece.size


def _of_a_reaction(reaction: Reaction, start: Start, draining: set[Term]) -> Iterator[Flow]:
    """Only the first has the name, so that its total is that of one species."""
    sides: tuple[dict[Term, Term], dict[Term, Term]] = {}, {}
    for species, change in sorted(reaction.changes.items(), key=lambda e: e[0] not in draining):
        is_loss, sides[is_loss][species] = _signed(change, start)
    (gains, losses), found = sides, list[tuple[Term | None, Term | None, Term]]()
    for source, target in itertools.product(losses, gains):
        lost, gained = losses[source], gains[target]
        if lost is gained is not ZERO:
            found.append((source, target, lost))
            losses[source] = gains[target] = ZERO
        elif lost.op == gained.op == "number" and (moved := min(lost.value, gained.value)):
            found.append((source, target, number(moved)))
            losses[source], gains[target] = lost - number(moved), gained - number(moved)
    found += [(None, species, size) for species, size in gains.items() if size is not ZERO]
    found += [(species, None, size) for species, size in losses.items() if size is not ZERO]
    for at, (leaving, entered, size) in enumerate(found):
        name, is_infection = (None, False) if at else (reaction.name or None, reaction.is_infection)
        yield Flow(name, leaving, entered, size * reaction.rate, is_infection)


def _each_way(flow: Flow, varying: set[Term]) -> list[Flow]:
    """A reversible reaction as two flows."""
    pieces = pieces_of(flow.rate, varying)
    if len(pieces) != 2 or [each.sign for each in pieces] != [1, -1]:
        return [flow]
    forward, back = (each.size for each in pieces)
    if (
        flow.source not in read_by(forward)
        or flow.source in read_by(back)
        or flow.target not in read_by(back)
    ):
        return [flow]
    name = flow.name and f"{flow.name}_back"
    return [flow._replace(rate=forward), Flow(name, flow.target, flow.source, back)]


class _Joining:
    def __init__(self, halves: list[Flow], start: Start, constants: dict[Term, Term]) -> None:
        self.halves, self.start, self.constants = halves, start, constants
        self.varying = varying_terms((each.rate for each in halves), start.varying)
        self.by_core: dict[Powers, list[_Half]] = defaultdict(list)
        for origin, flow in enumerate(halves):
            for piece in pieces_of(flow.rate if flow.target else -flow.rate, self.varying):
                if start.value(self.coefficient(piece)) < 0:
                    piece = Piece(-piece.sign, ((-ONE, 1), *piece.factors))
                half = _Half(origin, flow.target or flow.source or ZERO, piece)
                self.by_core[piece.only(self.varying).powers].append(half)

    def coefficient(self, piece: Piece) -> Term:
        return piece.only(self.varying, inside=False).size

    def joined(self, losses: list[_Half], gains: list[_Half]) -> tuple[list[_Half], Term] | None:
        """The most gains that those losses pay for, and the coefficient that is left."""
        gains, ways = gains[:_MOST_JOINED], []
        # Rules keep their names unless writing them out joins more.
        for rules in ({}, self.constants) if gains else ():
            sizes = terms.rewrite([self.coefficient(e.piece) for e in (*gains, *losses)], rules.get)
            whole = terms.total(sizes[len(gains) :])
            own = dict(zip(gains, map(polynomial_of, sizes), strict=False))
            ways.append((whole, polynomial_of(whole), own))
        for count, (whole, lost, own) in itertools.product(range(len(gains), 0, -1), ways):
            for chosen in itertools.combinations(own, count):
                if (left := less(lost, (own[each] for each in chosen))) is not None:
                    order = {term: at for at, term in enumerate(terms.in_order([whole]))}
                    return list(chosen), term_of(left, order)
        return None

    def flows(self, draining: set[Term]) -> list[Flow]:
        found: dict[int, list[Flow]] = defaultdict(list)
        touched: set[int] = set()
        for core, own in self.by_core.items():
            gains = sorted(
                (e for e in own if e.piece.sign > 0), key=lambda e: e.species not in draining
            )
            for source in dict.fromkeys(each.species for each in own if each.piece.sign < 0):
                losses = [each for each in own if each.piece.sign < 0 and each.species is source]
                others = list(dict.fromkeys(e for e in gains if e.species is not source))
                if not (core and (joined := self.joined(losses, others))):
                    for each in losses:
                        found[each.origin].append(Flow(None, source, None, each.piece.size))
                    continue
                for each in joined[0]:
                    gains.remove(each)
                    found[each.origin].append(Flow(None, source, each.species, each.piece.size))
                if joined[1] is not ZERO:
                    rest = Piece(1, ((joined[1], 1),)).times(losses[0].piece.only(self.varying))
                    found[losses[0].origin].append(Flow(None, source, None, rest.size))
                touched |= {each.origin for each in losses}
            for each in gains:
                found[each.origin].append(Flow(None, None, each.species, each.piece.size))
        return [
            e for at in sorted(found) for e in self.named(self.halves[at], found[at], at in touched)
        ]

    def named(self, whole: Flow, parts: list[Flow], is_touched: bool) -> list[Flow]:
        """Parts keep its name only if they add up to it."""
        if all(each[1:3] == whole[1:3] for each in parts) and not is_touched:
            return [whole]
        adds_up = not is_touched and all(each.target is whole.target for each in parts)
        name, is_infection = (whole.name, whole.is_infection) if adds_up else (None, False)
        return [each._replace(name=name, is_infection=is_infection) for each in parts]


def _opened(flows: list[Flow], rules: dict[Term, Term], start: Start) -> list[Flow]:
    """With the rules written out that only name a derivative, as in I' = dI."""
    for _ in range(_DEEPEST_RULES):
        halves = [each.rate for each in flows if not (each.source and each.target)]
        varying = varying_terms([*halves, *rules.values()], start.varying)
        uses = Counter(piece.size for rate in halves for piece in pieces_of(rate, varying))
        named = {
            symbol: rules[symbol]
            for symbol, count in uses.items()
            if symbol in rules
            and (count == 1 or any(each.sign < 0 for each in pieces_of(rules[symbol], varying)))
        }
        if not named:
            break
        flows = [
            each
            if each.source and each.target
            else each._replace(rate=substituted(each.rate, named))
            for each in flows
        ]
    return flows


def flows_of(
    network: Network, start: Start, constants: dict[Term, Term], kept: Collection[Term]
) -> list[Flow]:
    """`constants` has each constant rule in full. The rules that are `kept` are not written out."""
    changes = [each for reaction in network.reactions for each in reaction.changes.items()]
    draining = {species for species, change in changes if _signed(change, start)[0]}
    draining |= {
        species
        for species, rate in network.rates.items()
        if species in read_by(substituted(rate, start.in_full))
    }
    found = [flow for each in network.reactions for flow in _of_a_reaction(each, start, draining)]
    found += [Flow(None, None, species, rate) for species, rate in network.rates.items()]
    rules = {
        s: network.rules[s] for s in start.in_full if s not in kept and s not in network.species
    }
    found = [each for each in _opened(found, rules, start) if each.rate is not ZERO]
    varying = varying_terms((each.rate for each in found), start.varying)
    whole = [e for flow in found if flow.source and flow.target for e in _each_way(flow, varying)]
    halves = [each for each in found if not (each.source and each.target)]
    return whole + _Joining(halves, start, constants).flows(draining)
