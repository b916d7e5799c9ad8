"""Terms as MathML."""

import math
from collections.abc import Mapping

from lazaretto.models.language.terms import TIME, ZERO, Term, apply
from lazaretto.models.sbml.symbols import flattened, is_condition

_TAGS = {"+": "plus", "-": "minus", "neg": "minus", "*": "times", "/": "divide", "^": "power"}
_TAGS |= {"log": "ln", "sqrt": "root", "<": "lt", "<=": "leq"}
_TIME = '<csymbol encoding="text" definitionURL="http://www.sbml.org/sbml/symbols/time">t</csymbol>'
_WIDEST = 200
"""libSBML reads a longer sum as a chain, which some tools recurse over."""

_Part = str | tuple[Term, bool]
"""Text, or a term and whether it stands as a condition."""


def _number(value: float) -> str:
    if not math.isfinite(value):
        size = "<notanumber/>" if math.isnan(value) else "<infinity/>"
        return f"<apply><minus/>{size}</apply>" if value < 0 else size
    digits, _, exponent = repr(value).partition("e")
    if exponent:
        return f'<cn type="e-notation">{digits}<sep/>{int(exponent)}</cn>'
    return f"<cn>{digits}</cn>"


def _applied(tag: str, operands: list[_Part]) -> list[_Part]:
    return [f"<apply><{tag}/>", *operands, "</apply>"]


def _as_a_condition(term: Term) -> list[_Part]:
    if term.op == "number":
        return ["<true/>" if term.value else "<false/>"]
    if term.op in ("*", "max") and is_condition(term):
        tag = "and" if term.op == "*" else "or"
        return _applied(tag, [(each, True) for each in flattened(term, term.op)])
    if term.op not in ("<", "<="):
        term = apply("<", ZERO, apply("abs", term))
    left, right = term.args
    if right is TIME or left.op == "number":
        return _applied("gt" if term.op == "<" else "geq", [(right, False), (left, False)])
    return _applied(_TAGS[term.op], [(left, False), (right, False)])


def _choice(then: _Part, condition: Term, otherwise: _Part) -> list[_Part]:
    middle, end = "</piece><otherwise>", "</otherwise></piecewise>"
    return ["<piecewise><piece>", then, (condition, True), middle, otherwise, end]


def _as_a_value(term: Term, ids: Mapping[Term, str]) -> list[_Part]:
    if not term.args:
        is_number = term.op == "number"
        return [
            _number(term.value) if is_number else _TIME if term is TIME else f"<ci>{ids[term]}</ci>"
        ]
    if term.op in ("<", "<="):
        return _choice("<cn>1</cn>", term, "<cn>0</cn>")
    if term.op == "if_zero":
        return _choice((term.args[2], False), term.args[0], (term.args[1], False))
    operands = flattened(term, term.op) if term.op in ("+", "*") else term.args
    parts: list[_Part] = [(each, False) for each in operands]
    tag = _TAGS.get(term.op, term.op)
    if len(parts) > _WIDEST:
        chunks = (parts[first : first + _WIDEST] for first in range(0, len(parts), _WIDEST))
        parts = [each for chunk in chunks for each in _applied(tag, chunk)]
    return _applied(tag, parts)


def mathml(root: Term, ids: Mapping[Term, str], as_a_condition: bool = False) -> str:
    done, waiting = list[str](), list[_Part]([(root, as_a_condition)])
    while waiting:
        if isinstance(part := waiting.pop(), str):
            done.append(part)
        else:
            waiting += reversed(_as_a_condition(part[0]) if part[1] else _as_a_value(part[0], ids))
    return f'<math xmlns="http://www.w3.org/1998/Math/MathML">{"".join(done)}</math>'
