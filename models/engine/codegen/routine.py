"""Any list of terms as a compiled function `void f(t, states, inputs, out, groups)`.

The terms must hold no `past`.
"""

from collections.abc import Iterator, Sequence

from lazaretto.models.engine.cells import Placement
from lazaretto.models.engine.codegen.function import Function
from lazaretto.models.engine.codegen.group_routine import GroupRoutine
from lazaretto.models.engine.codegen.jit import Code
from lazaretto.models.engine.driver.tableaus import STAGES
from lazaretto.models.language.terms import Term


def _values(function: Function, roots: Sequence[Term]) -> Iterator[str]:
    def leaf(term: Term) -> str:
        if term.op == "time":
            return "%t"
        return function.load("%states" if term.op == "state" else "%inputs", term.index)

    return function.evaluate(roots, leaf)


def _compiled(function: Function, memory: int = 0) -> Code:
    arguments = f"{function.type} %t, ptr %states, ptr %inputs, ptr noalias %out, ptr %groups"
    return function.compile(arguments, memory)


def compile_routine(
    roots: Sequence[Term],
    placement: Placement,
    local: Sequence[bool] | None = None,
    empty: float = 0.0,
) -> Code:
    """A root that is `local`, as all are by default, has a result for each cell."""
    function = Function(1)
    if not placement.groups:
        for position, value in enumerate(_values(function, roots)):
            function.store(value, "%out", position)
        return _compiled(function)
    local = [True] * len(roots) if local is None else local
    routine, starts = GroupRoutine(function, placement, roots), placement.starts(local)
    own, shared = ([at for at, each in enumerate(local) if each == kind] for kind in (True, False))
    places = [function.at("%out", start) for start in starts]
    routine.write_shared([roots[at] for at in shared], [places[at] for at in shared])
    routine.write_local([roots[at] for at in own], [places[at] for at in own], empty)
    return _compiled(function, routine.memory)


def compile_for_kernel(roots: Sequence[Term], placement: Placement, width: int, block: int) -> Code:
    """Writes one stage of each block of the kernel's slopes.

    A single lane's rows are stored as whole vectors: reading one back from four separate stores
    would stall the processor.
    """
    blocks = Function(block)
    rows = blocks.view(width)
    if not placement.groups:
        values = _values(rows, roots)
        for position, value in enumerate(blocks.vectors(values) if width == 1 else values):
            blocks.store(value, "%out", position * STAGES)
        return _compiled(rows)
    routine, apart = GroupRoutine(rows, placement, roots), placement.groups.cells * STAGES
    if width == 1:
        routine.write_blocks(roots, block, STAGES)
    else:
        places = [rows.at("%out", row * apart) for row in range(len(roots))]
        routine.write_local(roots, places, stride=STAGES)
    return _compiled(rows, routine.memory)
