"""Terms as loops over the cells, so that the code does not grow with the groups.

A single run's cells share vector instructions, as the runs of a batch do. Each argument of a map
across cells is stored for all of them first.
"""

import math
from collections.abc import Sequence

from lazaretto.models.engine.cells import Placement
from lazaretto.models.engine.codegen.function import Function
from lazaretto.models.engine.codegen.mixing import MEMORY, Mixer, tiles, widest
from lazaretto.models.language import terms
from lazaretto.models.language.groups import aligned
from lazaretto.models.language.terms import ACROSS, AT_CELL, OWN_SIZE, SUMMED, Term


class GroupRoutine:
    def __init__(self, function: Function, placement: Placement, roots: Sequence[Term]) -> None:
        """`function` has the width of the batch."""
        self._shared, self._placement, self._groups = function, placement, placement.groups
        self._lanes, self._cells = function.width, placement.groups.cells
        self._f = function.view(widest(self._cells)) if self._lanes == 1 else function
        self._local = placement.local_terms(roots)
        self._stored: dict[Term, str] = {}
        self._known: dict[Term, str] = {}
        self.memory = self._groups.tables.size
        """The doubles that it needs for the tables and its own work."""
        for maps in _in_rounds(roots):
            self._cross(maps)

    def scratch(self, count: int) -> str:
        address = self._f.past(MEMORY, self.memory)
        self.memory += aligned(count)
        return address

    def write_shared(self, roots: Sequence[Term], addresses: Sequence[str]) -> None:
        for value, address in zip(self._shared_values(roots), addresses, strict=True):
            self._shared.store(value, address)

    def write_local(
        self, roots: Sequence[Term], addresses: Sequence[str], empty: float = 0.0, stride: int = 1
    ) -> None:
        """A cell with nobody in it gets `empty`, in place of what 0 / 0 would give."""
        if not roots:
            return
        f, cut = self._f, {*self._stored, *self._known}
        found = terms.in_order(roots, cut)
        used = [*roots, *(a for t in found if t in self._local and t not in cut for a in t.args)]
        shared = [t for t in dict.fromkeys(used) if t not in self._local and t.op != "number"]
        spread = map(self._in_every_cell, self._shared_values(shared))
        given = dict(zip(shared, spread, strict=True))
        sizes = [term for term in found if term.op == OWN_SIZE]
        with tiles(f, self._cells, f.width // self._lanes) as cell:
            share = self._share_at(cell)
            given |= {term: f.arithmetic("*", given[term.args[0]], share) for term in sizes}

            def leaf(term: Term) -> str:
                return given.get(term) or f.load(f.past(self._address(term), cell, self._lanes))

            values = f.evaluate(roots, leaf, {*given, *self._stored})
            for value, address in zip(values, addresses, strict=True):
                kept = f.choose("oeq", share, f.constant(0), f.constant(empty), value)
                f.store(kept, f.past(address, cell, stride * self._lanes))

    def _in_every_cell(self, value: str) -> str:
        return self._f.in_every_lane(value) if self._lanes == 1 else value

    def _share_at(self, cell: str) -> str:
        f = self._f
        if self._lanes == 1:
            return f.load(f.past(MEMORY, cell))
        return f.in_every_lane(f.word("double", MEMORY, cell))

    def _address(self, term: Term) -> str:
        if term in self._stored:
            return self._stored[term]
        if term.op == "state":
            return self._shared.at("%states", term.index * self._cells)
        return self._shared.at("%inputs", self._placement.offsets[term.index])

    def _shared_values(self, roots: Sequence[Term]) -> list[str]:
        def leaf(term: Term) -> str:
            if term.op == "time":
                return "%t"
            return self._known.get(term) or self._shared.load(self._address(term))

        return list(self._shared.evaluate(roots, leaf, self._known))

    def _cross(self, maps: list[Term]) -> None:
        size = self._cells * self._lanes
        wanted = (term.args[0] for term in maps if term.op != AT_CELL)
        ready = {term: self._address(term) for term in dict.fromkeys(wanted) if self._lies(term)}
        new = [t.args[0] for t in maps if t.op != AT_CELL and t.args[0] not in ready]
        places = {term: self.scratch(size) for term in dict.fromkeys(new)}
        self.write_local(list(places), list(places.values()))
        places |= ready
        for term in maps:
            if term.op == AT_CELL:
                self._known[term] = self._at_cell(term.args[0], term.args[1].index)
            elif term.op == SUMMED:
                self._known[term] = self._sum(places[term.args[0]])
            else:
                self._stored[term] = self.scratch(size)
                self._mix(term, places[term.args[0]], self._stored[term])

    def _lies(self, term: Term) -> bool:
        """Whether it is in memory already."""
        return term in self._stored or term.op == "state"

    def _at_cell(self, root: Term, cell: int) -> str:
        """Of parameters and N."""
        f, sizes = self._shared, [t for t in terms.in_order([root]) if t.op == OWN_SIZE]

        def leaf(term: Term) -> str:
            if term.op == OWN_SIZE:
                share = f.in_every_lane(f.word("double", MEMORY, cell))
                return f.arithmetic("*", leaf(term.args[0]), share)
            return self._known.get(term) or f.load(
                self._address(term), cell * (term in self._local)
            )

        return next(f.evaluate([root], leaf, {*sizes, *self._stored, *self._known}))

    def _sum(self, source: str) -> str:
        f = self._shared
        return f.fold(self._cells, 1, lambda i, s: [f.arithmetic("+", s[0], f.load(source, i))])[0]

    def _mix(self, term: Term, source: str, target: str) -> None:
        which = term.args[1].index
        axis = list(self._groups.layers.values())[which] if term.op == terms.CONTACTS else which
        mixer = Mixer(self._f, self._groups, axis, self._lanes)
        if term.op == terms.CONTACTS:
            mixer.contacts(which, source, target)
        elif term.op == terms.EVENLY:
            mixer.evenly(source, target)
        else:
            mixer.moves(source, target, arriving=term.op == terms.MOVED_IN)

    def write_blocks(self, roots: Sequence[Term], block: int, stride: int) -> None:
        """A single run's rows, as whole blocks that lie `stride` blocks apart."""
        f, blocks = self._f.view(block), math.ceil(len(roots) * self._cells / block)
        if self._cells % block == 0 and self._f.width == block:
            places = [f.past("%out", row * self._cells * stride) for row in range(len(roots))]
            self.write_local(roots, places, stride=stride)
            return
        rows = self.scratch(blocks * block)
        f.store(f.constant(0), rows, blocks - 1)
        self.write_local(roots, [f.past(rows, row * self._cells) for row in range(len(roots))])
        with f.loop(str(blocks)) as position:
            f.store(f.load(rows, position), f.past("%out", position, block * stride))


def _in_rounds(roots: Sequence[Term]) -> list[list[Term]]:
    """The maps across cells. Each reads only those of earlier rounds."""
    depths: dict[Term, int] = {}
    rounds: dict[int, list[Term]] = {}
    for term in terms.in_order(roots):
        depths[term] = max((depths[arg] for arg in term.args), default=0) + (term.op in ACROSS)
        if term.op in ACROSS:
            rounds.setdefault(depths[term], []).append(term)
    return [rounds[depth] for depth in sorted(rounds)]
