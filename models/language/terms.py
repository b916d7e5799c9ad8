"""Expressions as a graph of shared terms: the form that is differentiated and compiled.

Equal terms are one object, so they compare by identity and are computed once.
"""

import math
import threading
from collections.abc import Callable, Container, Iterable, Sequence
from typing import Any
from weakref import WeakValueDictionary

import numpy as np

from lazaretto.models.unstoppable import may_build

READS_STATE, READS_TIME, READS_PAST = 1, 2, 4

ARITHMETIC: dict[str, Callable[..., Any]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "^": np.power,
    "neg": np.negative,
    "exp": np.exp,
    "log": np.log,
    "sqrt": np.sqrt,
    "sin": np.sin,
    "cos": np.cos,
    "tanh": np.tanh,
    "abs": np.abs,
    "min": np.minimum,
    "max": np.maximum,
    "floor": np.floor,
    "<": lambda a, b: np.where(np.isnan(np.maximum(a, b)), np.nan, np.less(a, b)),
    "<=": lambda a, b: np.where(np.isnan(np.maximum(a, b)), np.nan, np.less_equal(a, b)),
    "if_less": lambda a, b, then, otherwise: np.where(a < b, then, otherwise),
    "if_zero": lambda a, then, otherwise: np.where(
        a == 0, then, np.where(np.isnan(a), a, otherwise)
    ),
}
CONTACTS, EVENLY, MOVED_IN, MOVED_OUT = "contacts", "evenly", "moved_in", "moved_out"
SUMMED, AT_CELL, OWN_SIZE = "summed", "at_cell", "own_size"
ACROSS = (CONTACTS, EVENLY, MOVED_IN, MOVED_OUT, SUMMED, AT_CELL)
"""Linear maps of a value in all cells. A second argument is a layer, a dimension or a cell."""
# NumPy sees one cell that holds everyone, which is enough to probe a model's form.
ARITHMETIC |= dict.fromkeys((*ACROSS, OWN_SIZE), lambda value, *_: value)
SWITCHES = ("<", "<=", "floor")
"""The operations whose value jumps. A comparison is 1 or 0."""
_LEAF_READS = {"state": READS_STATE, "time": READS_TIME, "past": READS_PAST}


class Term:
    """An operation of ARITHMETIC on other terms, or one of these:

    `number`; `time`; `state` and `input`, whose `value` is an index (inputs are the parameters,
    then N); `past`, whose arguments are a state or an input, and a lag.
    """

    __slots__ = ("__weakref__", "args", "op", "reads", "value")

    def __init__(self, op: str, args: tuple["Term", ...], value: float) -> None:
        self.op = op
        self.args = args
        self.value = value
        self.reads: int = _LEAF_READS.get(op, 0)
        for arg in args:
            self.reads |= arg.reads

    @property
    def index(self) -> int:
        return int(self.value)

    def __add__(self, other: "Term") -> "Term":
        return apply("+", self, other)

    def __sub__(self, other: "Term") -> "Term":
        return apply("-", self, other)

    def __mul__(self, other: "Term") -> "Term":
        return apply("*", self, other)

    def __truediv__(self, other: "Term") -> "Term":
        return apply("/", self, other)

    def __pow__(self, other: "Term") -> "Term":
        return apply("^", self, other)

    def __neg__(self) -> "Term":
        return apply("neg", self)


_TERMS: WeakValueDictionary[tuple[object, ...], Term] = WeakValueDictionary()
_LOCK = threading.Lock()


def _shared(op: str, args: tuple[Term, ...] = (), value: float = 0) -> Term:
    may_build()
    # Ids, not the terms: a key that held them would free a long chain by deep recursion.
    key = (op, value, *map(id, args))
    with _LOCK:
        term = _TERMS.get(key)
        if term is None:
            term = _TERMS[key] = Term(op, args, value)
        return term


def number(value: float) -> Term:
    return _shared("number", value=math.nan if math.isnan(value) else float(value))


def state(index: int) -> Term:
    return _shared("state", value=index)


def input_(index: int) -> Term:
    return _shared("input", value=index)


ZERO, ONE, TWO, TIME = number(0), number(1), number(2), _shared("time")


def apply(op: str, *args: Term) -> Term:
    """Builds a term, folding what is constant so that a structural zero is ZERO itself."""
    first, last = args[0], args[-1]
    if op == "past":
        return first if last is ZERO else _shared(op, args)
    if op in ACROSS:
        return ZERO if first is ZERO else _shared(op, args)
    if all(arg.op == "number" for arg in args):
        with np.errstate(all="ignore"):
            return number(float(ARITHMETIC[op](*(arg.value for arg in args))))
    if (op == "*" and ZERO in args) or (op == "/" and first is ZERO):
        return ZERO
    if (op in ("+", "-") and last is ZERO) or (op in ("*", "/", "^") and last is ONE):
        return first
    if (op == "+" and first is ZERO) or (op == "*" and first is ONE):
        return last
    if op == "-" and first is ZERO:
        return -last
    if op in ("if_less", "if_zero") and args[-2] is last:
        return last
    if op == "if_zero" and first.op == "number":
        return args[1] if first is ZERO else first if math.isnan(first.value) else last
    return _shared(op, args)


def total(terms: Iterable[Term]) -> Term:
    result = ZERO
    for term in terms:
        result += term
    return result


def in_order(roots: Iterable[Term], known: Container[Term] = ()) -> list[Term]:
    """Every term under the roots, once, each after its arguments. Those `known` count as leaves."""
    done: dict[Term, None] = {}
    stack = [(root, False) for root in roots][::-1]
    while stack:
        term, expanded = stack.pop()
        if term in done:
            continue
        if expanded or not term.args or term in known:
            done[term] = None
        else:
            stack.append((term, True))
            stack.extend((arg, False) for arg in reversed(term.args))
    return list(done)


def rewrite(roots: Sequence[Term], replace: Callable[[Term], Term | None]) -> list[Term]:
    """Rebuilds the roots, with `replace(term)` in place of each term for which it gives one."""
    new: dict[Term, Term] = {}
    for term in in_order(roots):
        if (replacement := replace(term)) is not None:
            new[term] = replacement
        else:
            args = tuple(new[arg] for arg in term.args)
            new[term] = term if args == term.args else apply(term.op, *args)
    return [new[root] for root in roots]


def without_delays(roots: Sequence[Term]) -> list[Term]:
    """The roots as they are at a steady state, where the past equals the present."""
    return rewrite(roots, lambda term: term.args[0] if term.op == "past" else None)


def leaves(roots: Iterable[Term], op: str) -> list[int]:
    """The indices of the states or inputs that the roots read, ascending."""
    return sorted(term.index for term in in_order(roots) if term.op == op)


def values(roots: Iterable[Term], leaf: Callable[[Term], Any]) -> dict[Term, Any]:
    """Every term's value by NumPy, for work too small to be worth compiling."""
    found: dict[Term, Any] = {}
    with np.errstate(all="ignore"):
        for term in in_order(roots):
            if term.op == "number":
                found[term] = term.value
            elif term.op in ARITHMETIC:
                found[term] = ARITHMETIC[term.op](*(found[arg] for arg in term.args))
            else:
                found[term] = leaf(term)
    return found


def values_at(roots: Sequence[Term], states: Any, inputs: Any, t: Any = 0.0) -> list[Any]:
    """The roots' values at rest. `states` and `inputs` are indexed first by position."""

    def leaf(term: Term) -> Any:
        term = term.args[0] if term.op == "past" else term
        return t if term is TIME else (states if term.op == "state" else inputs)[term.index]

    found = values(roots, leaf)
    return [found[root] for root in roots]


def read_by(roots: Sequence[Term], op: str = "state") -> list[set[int]]:
    """For each root, the states or inputs that it reads, now or in the past."""
    masks: dict[Term, int] = {}
    for term in in_order(roots):
        masks[term] = 1 << term.index if term.op == op else 0
        for arg in term.args:
            masks[term] |= masks[arg]
    return [_members(masks[root]) for root in roots]


def _members(mask: int) -> set[int]:
    found = set()
    while mask:
        found.add(highest := mask.bit_length() - 1)
        mask ^= 1 << highest
    return found
