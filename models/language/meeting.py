"""Suggests where `meet` belongs in a rate that was written without groups in mind."""

from collections.abc import Callable
from typing import NamedTuple

from lazaretto.models.errors import pointer
from lazaretto.models.language import terms
from lazaretto.models.language.model import Model
from lazaretto.models.language.parser import Instruction, parse_expression
from lazaretto.schemas.limits import Limits

_SUM, _PRODUCT, _POWER, _ATOM = range(4)


class _Part(NamedTuple):
    text: str
    binding: int = _ATOM
    infects: bool = False
    """Whether it reads the infected."""
    is_size: bool = False
    """Whether it reads N or the uninfected."""
    met: str | None = None
    """With `meet` in place, if it holds a share who are infected."""
    factors: tuple[tuple[str, "_Part"], ...] = ()

    def within(self, binding: int, met: bool = False) -> str:
        text = (met and self.met) or self.text
        return text if self.binding >= binding else f"({text})"


def with_meet(model: Model, limits: Limits) -> tuple[str, str]:
    """The pointer to a text of the definition, and that text rewritten."""
    definition = model.definition
    position, flow = next((at, flow) for at, flow in enumerate(definition.flows) if flow.infection)
    field = "rate" if flow.per_capita is None else "per_capita"
    at, text = pointer("flows", position, field), getattr(flow, field)

    def named(name: str) -> _Part:
        term = model.derived.get(name)
        rows = set(terms.leaves([term], "state")) if term else {model.compartments.get(name)}
        reads_n = term is not None and len(model.parameters) in terms.leaves([term], "input")
        is_size = name in ("N", "population") or reads_n or bool(rows - {None, *model.infected})
        return _Part(name, infects=bool(rows & set(model.infected)), is_size=is_size)

    while (whole := _read(text, named, limits)).met is None:
        # A force of infection that has a name of its own is the place to change.
        names = [part.text for op, part in _factors(whole) if op == "*" and part.infects]
        if len(names) != 1 or names[0] not in definition.derived or not named(names[0]).is_size:
            break
        at, text = pointer("derived", names[0]), definition.derived[names[0]]
    return at, whole.met or _by_mass_action(whole)


def _read(text: str, named: Callable[[str], _Part], limits: Limits) -> _Part:
    stack: list[_Part] = []
    for step in parse_expression(text, limits):
        if step.arity:
            stack[-step.arity :] = [_applied(step, stack[-step.arity :])]
        else:
            stack.append(named(step.text) if step.kind == "name" else _Part(step.text))
    return stack[0]


def _factors(part: _Part) -> tuple[tuple[str, _Part], ...]:
    return part.factors or (("*", part),)


def _product(factors: list[tuple[str, str]]) -> str:
    return " ".join(f"{op} {text}" for op, text in factors).removeprefix("* ")


def _applied(step: Instruction, args: list[_Part]) -> _Part:
    a, b, op = args[0], args[-1], step.text
    flags = any(arg.infects for arg in args), any(arg.is_size for arg in args)

    def written(met: bool) -> tuple[str, int]:
        if step.kind == "condition":
            return step.written, _SUM
        if op in ("+", "-"):
            return f"{a.within(_SUM, met)} {op} {b.within(_PRODUCT, met)}", _SUM
        if op in ("*", "/"):
            return f"{a.within(_PRODUCT, met)} {op} {b.within(_POWER, met)}", _PRODUCT
        if op == "^":
            return f"{a.within(_ATOM, met)}^{b.within(_ATOM, met)}", _POWER
        if op == "neg":
            return f"-{a.within(_POWER, met)}", _SUM
        return f"{op}({', '.join(arg.within(_SUM, met) for arg in args)})", _ATOM

    met = written(True)[0] if any(arg.met for arg in args) else None
    if op in ("+", "-") and met is None and a.infects and b.infects and a.factors and b.factors:
        met = f"{_by_mass_action(a)} {op} {_by_mass_action(b)}" if flags[1] else None
    factors = (*_factors(a), (op, b)) if op in ("*", "/") else ()
    if met is None and any(sign == "/" and part.is_size for sign, part in factors):
        met = _around_the_infected(factors, "meet({})")
    return _Part(*written(False), *flags, met, factors)


def _around_the_infected(factors: tuple[tuple[str, _Part], ...], form: str) -> str | None:
    inside: list[tuple[str, str]] = []
    outside: list[tuple[str, str]] = []
    for op, part in factors:
        is_theirs = part.is_size if op == "/" else part.infects
        (inside if is_theirs else outside).append((op, part.within(_POWER)))
    if not any(op == "*" for op, _ in inside):
        return None
    met = ("*", form.format(_product(sorted(inside, key=lambda factor: factor[0] == "/"))))
    return _product([*outside, met] if outside and outside[0][0] == "*" else [met, *outside])


def _by_mass_action(part: _Part) -> str:
    return _around_the_infected(_factors(part), "population * meet({} / N)") or f"meet({part.text})"
