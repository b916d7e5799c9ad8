"""SBML's ids as leaves of the graph of terms, and the logic that SBML has beside arithmetic.

A condition is a term that is 1 or 0. `and` is a product, `or` a maximum, and `not` is 1 less it.
"""

from collections.abc import Iterable, Mapping

from lazaretto.models.errors import Refusal, check_limit
from lazaretto.models.language import terms
from lazaretto.models.language.terms import ONE, ZERO, Term, apply
from lazaretto.schemas.limits import Limits


def unsupported(detail: str, at: str = "") -> Refusal:
    return Refusal("unsupported_sbml", at, detail)


class Symbols:
    def __init__(self, kept_free: Iterable[str] = ()) -> None:
        self.names: dict[Term, str] = {}
        self.taken, self._counts = set(kept_free), dict[str, int]()

    def free_name(self, wanted: str) -> str:
        name = wanted
        while name in self.taken:
            self._counts[wanted] = self._counts.get(wanted, 1) + 1
            name = f"{wanted}_{self._counts[wanted]}"
        self.taken.add(name)
        return name

    def add(self, name: str) -> Term:
        """Under exactly that name."""
        self.names[symbol := terms.input_(len(self.names))] = name
        self.taken.add(name)
        return symbol

    def new(self, wanted: str) -> Term:
        return self.add(self.free_name(wanted))


def read_by(*roots: Term) -> list[Term]:
    """The symbols under them, and time, in order of appearance."""
    return [term for term in terms.in_order(roots) if term.op in ("input", "time")]


def substituted(root: Term, values: Mapping[Term, Term]) -> Term:
    return terms.rewrite([root], values.get)[0]


def check_written_size(roots: Iterable[Term], limits: Limits, what: str, fix: str) -> None:
    """Terms that are shared count each time, as they do in text."""
    roots, sizes = list(roots), dict[Term, float]()
    for term in terms.in_order(roots):
        sizes[term] = 1.0 + sum(sizes[arg] for arg in term.args)
    size = sum(sizes[root] for root in roots)
    check_limit(size, limits.max_model_terms, "max_model_terms", what, "", fix)


def is_condition(term: Term) -> bool:
    waiting, seen = [term], set()
    while waiting:
        seen.add(each := waiting.pop())
        if each.op in ("*", "max") or (each.op == "-" and each.args[0] is ONE):
            waiting += (arg for arg in each.args if arg not in seen)
        elif each.op not in ("<", "<=") and each not in (ZERO, ONE):
            return False
    return True


def as_condition(term: Term) -> Term:
    return term if is_condition(term) else apply("<", ZERO, apply("abs", term))


def either(a: Term, b: Term) -> Term:
    if ONE in (a, b) or ZERO in (a, b):
        return ONE if ONE in (a, b) else b if a is ZERO else a
    return a if a is b else apply("max", a, b)


def negated(condition: Term) -> Term:
    is_negation = condition.op == "-" and condition.args[0] is ONE
    return condition.args[1] if is_negation else ONE - condition


def choose(condition: Term, then: Term, otherwise: Term) -> Term:
    return apply("if_zero", condition, otherwise, then)


def flattened(term: Term, op: str) -> list[Term]:
    """The operands of a chain of one operation, from left to right."""
    found, waiting = [], [term]
    while waiting:
        if (each := waiting.pop()).op == op:
            waiting += reversed(each.args)
        else:
            found.append(each)
    return found
