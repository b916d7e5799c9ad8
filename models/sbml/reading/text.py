"""Terms as text of the model language, with no more brackets than it needs."""

import math
from collections.abc import Callable, Mapping
from typing import NamedTuple

from lazaretto.models.language import terms
from lazaretto.models.language.terms import ONE, TIME, ZERO, Term
from lazaretto.models.sbml.symbols import choose, flattened
from lazaretto.schemas.limits import Limits

_SUM, _PRODUCT, _POWER, _ATOM = range(4)
_WIDEST_CALL, _SPARE_LEVELS = 5, 6
_FLIPPED = {"<": ">", "<=": ">="}


class _Text(NamedTuple):
    text: str
    binding: int = _ATOM
    depth: int = 0

    def within(self, binding: int) -> str:
        return self.text if self.binding >= binding else f"({self.text})"


def _number(value: float) -> _Text:
    if not math.isfinite(value):
        return _Text("0 / 0" if math.isnan(value) else f"{math.copysign(1, value):g} / 0", _SUM)
    text = "pi" if value == math.pi else repr(value).removesuffix(".0")
    return _Text(text, _SUM if text.startswith("-") else _ATOM)


def _chain(condition: Term) -> list[Term] | None:
    """Its comparisons, if each one's right side is the next one's left."""
    links = flattened(condition, "*")
    if len(links) > 2 or any(each.op not in _FLIPPED for each in links):
        return None
    orders = (order for order in (links, links[::-1]) if order[0].args[1] is order[-1].args[0])
    return links if len(links) == 1 else next(orders, None)


def _nested(term: Term) -> Term | None:
    """A choice as simpler ones, as the language has no `and`, `or` or `not`."""
    if term.op in _FLIPPED:
        return choose(term, ONE, ZERO)
    if term.op != "if_zero" or _chain(term.args[0]):
        return None
    condition, otherwise, then = term.args
    first, second = condition.args if len(condition.args) == 2 else (ZERO, ZERO)
    if condition.op == "*":
        return choose(first, choose(second, then, otherwise), otherwise)
    if condition.op == "max":
        return choose(first, then, choose(second, then, otherwise))
    if condition.op == "-" and first is ONE:
        return choose(second, otherwise, then)
    return choose(terms.apply("<", ZERO, terms.apply("abs", condition)), then, otherwise)


def _parts(term: Term) -> list[Term]:
    if nested := _nested(term):
        return [nested]
    if term.op == "if_zero":
        links = _chain(term.args[0]) or []
        return [*(side for each in links for side in each.args), *term.args[1:]]
    return list(term.args)


class Writer:
    """A part that is too long or too deep for one expression gets a name from `name_part`."""

    def __init__(
        self, names: Mapping[Term, str], name_part: Callable[[str], str], limits: Limits
    ) -> None:
        self._texts = {symbol: _Text(name) for symbol, name in names.items()} | {TIME: _Text("t")}
        self._name_part, self._limits = name_part, limits

    def __call__(self, root: Term) -> str:
        waiting = [root]
        while waiting:
            parts = [] if (term := waiting[-1]) in self._texts else _parts(term)
            if missing := [each for each in parts if each not in self._texts]:
                waiting += missing
            elif waiting.pop() not in self._texts:
                self._shorten(parts)
                depth = 1 + max((self._texts[each].depth for each in parts), default=-1)
                # A chain of sums or products is one level to the parser.
                if term.op in ("+", "-", "*", "/") and term.args[0].op == term.op:
                    depth = max(self._texts[parts[0]].depth, 1 + self._texts[parts[1]].depth)
                self._texts[term] = self._written(term)._replace(depth=depth)
        return self._texts[root].text

    def _shorten(self, parts: list[Term]) -> None:
        room = self._limits.max_expression_length - 10 * _WIDEST_CALL
        for part in sorted(parts, key=lambda each: -len(self._texts[each].text)):
            own = self._texts[part]
            is_long = sum(len(self._texts[each].text) for each in parts) > room
            if own.depth and (
                is_long or own.depth + _SPARE_LEVELS > self._limits.max_expression_depth
            ):
                self._texts[part] = _Text(self._name_part(own.text))

    def _condition(self, links: list[Term]) -> str:
        left, right = links[0].args
        if len(links) == 1 and (right is TIME or left.op == "number"):
            return f"{self._texts[right].text} {_FLIPPED[links[0].op]} {self._texts[left].text}"
        rest = (f" {each.op} {self._texts[each.args[1]].text}" for each in links)
        return self._texts[left].text + "".join(rest)

    def _written(self, term: Term) -> _Text:
        if term.op == "number":
            return _number(term.value)
        if nested := _nested(term):
            return self._texts[nested]
        a, b = self._texts.get(term.args[0], _Text("")), self._texts[term.args[-1]]
        match term.op:
            case "if_zero":
                condition, otherwise = self._condition(_chain(term.args[0]) or []), term.args[1]
                return _Text(f"if({condition}, {b.text}, {self._texts[otherwise].text})")
            case "+" | "-":
                return _Text(f"{a.text} {term.op} {b.within(_PRODUCT)}", _SUM)
            case "*" | "/":
                left = (
                    a.text
                    if term.args[0].op in ("neg", "number") and "/" not in a.text
                    else a.within(_PRODUCT)
                )
                right = b.within(_PRODUCT if term.op == "*" else _POWER)
                return _Text(f"{left} {term.op} {right}", _PRODUCT)
            case "^":
                return _Text(f"{a.within(_ATOM)}^{b.within(_ATOM)}", _POWER)
            case "neg":
                return _Text(f"-{a.within(_PRODUCT)}", _SUM)
        return _Text(f"{term.op}({', '.join(self._texts[arg].text for arg in term.args)})")
