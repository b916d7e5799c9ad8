"""Writes a term in the model language and in LaTeX.

SymPy tidies it. It is given terms, never text, and only small ones, since it has no time limit.
"""

import math
import operator
from collections.abc import Callable
from typing import Any, NamedTuple

from lazaretto.models.language import terms
from lazaretto.models.language.latex import symbol
from lazaretto.models.language.model import Model, per_model
from lazaretto.models.language.terms import Term

_MOST_NODES, _MOST_FACTORED, _MOST_EXPANDED, _MOST_NESTED_POWERS = 1_500, 36, 16, 2
_OPERATORS: dict[str, Callable[..., Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "^": operator.pow,
    "neg": operator.neg,
}


class Formula(NamedTuple):
    text: str
    latex: str
    compartments: list[str]
    """Those that it names."""


def _is_small(root: Term) -> bool:
    nodes: dict[Term, int] = {}
    powers: dict[Term, int] = {}
    for term in terms.in_order([root]):
        nodes[term] = 1 + sum(nodes[arg] for arg in term.args)
        powers[term] = (term.op == "^") + max((powers[arg] for arg in term.args), default=0)
        if nodes[term] > _MOST_NODES or not math.isfinite(term.value):
            return False
    return powers[root] <= _MOST_NESTED_POWERS


@per_model
def written(model: Model, root: Term) -> Formula | None:
    """None if the term is too large to read."""
    if not _is_small(root):
        return None
    import sympy  # It takes longer to import than most requests take to answer.

    names = {"state": list(model.compartments), "input": [*model.parameters, "N"]}
    built: dict[Term, Any] = {}
    for term in terms.in_order([root]):
        args = [built[arg] for arg in term.args]
        if term.op == "number":
            exact = (2 * term.value).is_integer() and abs(term.value) <= 16
            built[term] = sympy.Rational(term.value) if exact else sympy.Float(term.value)
        elif term.op in names:
            built[term] = sympy.Symbol(names[term.op][term.index])
        elif term.op in _OPERATORS:
            built[term] = _OPERATORS[term.op](*args)
        else:
            built[term] = (sympy.sqrt if term.op == "sqrt" else sympy.Function(term.op))(*args)

    def collected(total: Any) -> Any:
        """Joins the shares of one flow: q sigma + (1 - q) sigma is sigma."""
        small = sympy.count_ops(total) <= _MOST_EXPANDED and not total.has(sympy.Pow)
        return min(total, total.expand(), key=sympy.count_ops) if small else total

    tidy = built[root].replace(lambda part: part.is_Add, collected)
    forms = [tidy, sympy.factor_terms(tidy)]
    plain = all(power.exp == -1 for power in forms[1].atoms(sympy.Pow))
    if plain and not forms[1].has(sympy.Float) and sympy.count_ops(forms[1]) <= _MOST_FACTORED:
        forms.append(sympy.factor(forms[1]))
    best = min(reversed(forms), key=sympy.count_ops)
    if best.has(sympy.zoo, sympy.nan, sympy.I):
        return None
    used = {each: symbol(each.name) for each in best.free_symbols}
    return Formula(
        sympy.sstr(best, full_prec=False).replace("**", "^"),
        sympy.latex(best, symbol_names=used),
        [name for name in model.compartments if sympy.Symbol(name) in used],
    )
