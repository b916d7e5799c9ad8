"""From libSBML's trees of MathML to terms, with calls of the file's functions written out."""

import functools
import itertools
import math
from collections.abc import Callable, Mapping
from typing import Any

import libsbml as ast

from lazaretto.models.errors import check_limit, quoted
from lazaretto.models.language import terms
from lazaretto.models.language.terms import ONE, TIME, TWO, ZERO, Term, apply, number
from lazaretto.models.sbml.reading.document import invalid
from lazaretto.models.sbml.symbols import as_condition, choose, either, negated
from lazaretto.schemas.limits import Limits

_DEEPEST_CALLS, _WORK_A_TERM = 100, 5


def _of(op: str) -> Callable[..., Term]:
    return functools.partial(apply, op)


_exp, _log, _sin, _cos, _floor = map(_of, ("exp", "log", "sin", "cos", "floor"))


def _towards_zero(x: Term) -> Term:
    return choose(apply("<", x, ZERO), -_floor(-x), _floor(x))


def _equal(a: Term, b: Term) -> Term:
    return apply("<=", b, a) * apply("<=", a, b)


_CONSTANTS = {
    ast.AST_NAME_TIME: TIME,
    ast.AST_CONSTANT_PI: number(math.pi),
    ast.AST_CONSTANT_E: number(math.e),
    ast.AST_CONSTANT_TRUE: ONE,
    ast.AST_CONSTANT_FALSE: ZERO,
    ast.AST_NAME_AVOGADRO: number(6.02214179e23),
}
_OF_ONE: dict[int, Callable[[Term], Term]] = {
    ast.AST_MINUS: _of("neg"),
    ast.AST_FUNCTION_EXP: _exp,
    ast.AST_FUNCTION_LN: _log,
    ast.AST_FUNCTION_LOG: lambda x: _log(x) / number(math.log(10)),
    ast.AST_FUNCTION_ROOT: _of("sqrt"),
    ast.AST_FUNCTION_ABS: _of("abs"),
    ast.AST_FUNCTION_FLOOR: _floor,
    ast.AST_FUNCTION_CEILING: lambda x: -_floor(-x),
    ast.AST_FUNCTION_SIN: _sin,
    ast.AST_FUNCTION_COS: _cos,
    ast.AST_FUNCTION_TAN: lambda x: _sin(x) / _cos(x),
    ast.AST_FUNCTION_COT: lambda x: _cos(x) / _sin(x),
    ast.AST_FUNCTION_SEC: lambda x: ONE / _cos(x),
    ast.AST_FUNCTION_CSC: lambda x: ONE / _sin(x),
    ast.AST_FUNCTION_TANH: _of("tanh"),
    ast.AST_FUNCTION_COTH: lambda x: ONE / apply("tanh", x),
    ast.AST_FUNCTION_SINH: lambda x: apply("tanh", x) * (_exp(x) + _exp(-x)) / TWO,
    ast.AST_FUNCTION_COSH: lambda x: (_exp(x) + _exp(-x)) / TWO,
    ast.AST_FUNCTION_SECH: lambda x: TWO / (_exp(x) + _exp(-x)),
    ast.AST_LOGICAL_NOT: lambda x: negated(as_condition(x)),
}
_OF_TWO: dict[int, Callable[[Term, Term], Term]] = {
    ast.AST_MINUS: _of("-"),
    ast.AST_DIVIDE: _of("/"),
    ast.AST_POWER: _of("^"),
    ast.AST_FUNCTION_POWER: _of("^"),
    ast.AST_FUNCTION_LOG: lambda base, x: _log(x) / _log(base),
    ast.AST_FUNCTION_ROOT: lambda n, x: apply("sqrt", x) if n is TWO else x ** (ONE / n),
    ast.AST_FUNCTION_QUOTIENT: lambda a, b: _towards_zero(a / b),
    ast.AST_FUNCTION_REM: lambda a, b: a - b * _towards_zero(a / b),
    ast.AST_RELATIONAL_NEQ: lambda a, b: negated(_equal(a, b)),
    ast.AST_LOGICAL_IMPLIES: lambda a, b: either(negated(as_condition(a)), as_condition(b)),
}
_OF_MANY: dict[int, Callable[[Term, Term], Term]] = {
    ast.AST_PLUS: _of("+"),
    ast.AST_TIMES: _of("*"),
    ast.AST_FUNCTION_MIN: _of("min"),
    ast.AST_FUNCTION_MAX: _of("max"),
}
_OF_CONDITIONS: dict[int, Callable[[Term, Term], Term]] = {
    ast.AST_LOGICAL_AND: _of("*"),
    ast.AST_LOGICAL_OR: either,
    ast.AST_LOGICAL_XOR: lambda a, b: either(a * negated(b), negated(a) * b),
}
_OF_NONE = {ast.AST_TIMES: ONE, ast.AST_LOGICAL_AND: ONE}
_OF_NONE |= dict.fromkeys((ast.AST_PLUS, ast.AST_LOGICAL_OR, ast.AST_LOGICAL_XOR), ZERO)
_COMPARISONS: dict[int, Callable[[Term, Term], Term]] = {
    ast.AST_RELATIONAL_LT: _of("<"),
    ast.AST_RELATIONAL_LEQ: _of("<="),
    ast.AST_RELATIONAL_GT: lambda a, b: apply("<", b, a),
    ast.AST_RELATIONAL_GEQ: lambda a, b: apply("<=", b, a),
    ast.AST_RELATIONAL_EQ: _equal,
}
_SYMBOLS = {ast.AST_FUNCTION_DELAY: "delay", ast.AST_FUNCTION_RATE_OF: "rateOf"}


def _applied(kind: int, args: list[Term]) -> Term | None:
    if kind in _OF_ONE and len(args) == 1:
        return _OF_ONE[kind](*args)
    if kind in _OF_TWO and len(args) == 2:
        return _OF_TWO[kind](*args)
    if not args:
        return _CONSTANTS.get(kind) or _OF_NONE.get(kind)
    if kind in _OF_MANY:
        return functools.reduce(_OF_MANY[kind], args)
    if kind in _OF_CONDITIONS:
        return functools.reduce(_OF_CONDITIONS[kind], map(as_condition, args))
    if kind in _COMPARISONS and len(args) > 1:
        return math.prod(itertools.starmap(_COMPARISONS[kind], itertools.pairwise(args)), start=ONE)
    if kind != ast.AST_FUNCTION_PIECEWISE:
        return None
    # Where no piece holds and there is no `otherwise`, the value is undefined.
    found = args[-1] if len(args) % 2 else number(math.nan)
    for value, condition in reversed(list(zip(args[::2], args[1::2], strict=False))):
        found = choose(as_condition(condition), value, found)
    return found


class MathReader:
    """What has no term becomes a symbol from `unreadable`. It matters if a species needs it."""

    def __init__(self, model: Any, unreadable: Callable[[str], Term], limits: Limits) -> None:
        self._definitions = {each.getId(): each for each in model.getListOfFunctionDefinitions()}
        self._unreadable, self._limits, self._work = unreadable, limits, 0
        self._bodies: dict[str, Term] = {}
        self._calling: list[str] = []

    def term(self, root: Any, names: Mapping[str, Term], where: str) -> Term:
        if root is None:
            return self._unreadable(f"{where} has no 'math'.")
        done: list[Term] = []
        waiting = [(root, -1)]
        while waiting:
            node, count = waiting.pop()
            if count < 0 and (count := node.getNumChildren()):
                waiting += [(node, count), *((node.getChild(at), -1) for at in range(count)[::-1])]
            else:
                first = len(done) - count
                done[first:] = [self._node(node, done[first:], names, where)]
        return done[0]

    def _node(self, node: Any, args: list[Term], names: Mapping[str, Term], where: str) -> Term:
        kind = node.getType()
        if node.isNumber():
            if math.isfinite(value := node.getValue()):
                return number(value)
            return self._unreadable(f"{where} holds 'notanumber' or 'infinity'.")
        if kind == ast.AST_NAME:
            if (name := node.getName()) in names:
                return names[name]
            return self._unreadable(f"{where} reads {quoted(name)}, which is not declared there.")
        if kind == ast.AST_FUNCTION:
            return self._called(node.getName(), args, where)
        if found := _applied(kind, args):
            return found
        name = _SYMBOLS.get(kind) or node.getName() or node.getOperatorName() or "apply"
        if kind in _OF_ONE or kind in _OF_TWO or kind in _COMPARISONS:
            raise invalid(f"{where} gives {quoted(name)} {len(args)} operand(s), which is wrong.")
        return self._unreadable(f"{where} uses {quoted(name)}, which is not read.")

    def _called(self, name: str, args: list[Term], where: str) -> Term:
        definition = self._definitions.get(name)
        if definition is None or definition.getNumArguments() != len(args):
            detail = (
                f"{where} calls {quoted(name)}, and no such function takes {len(args)} value(s)."
            )
            return self._unreadable(detail)
        if name not in self._bodies:
            if name in self._calling or len(self._calling) > _DEEPEST_CALLS:
                raise invalid(f"The function {quoted(name)} calls itself, or is nested too deeply.")
            self._calling.append(name)
            own = {definition.getArgument(at).getName(): terms.state(at) for at in range(len(args))}
            place = f"The 'functionDefinition' {quoted(name)}"
            self._bodies[name] = self.term(definition.getBody(), own, place)
            self._calling.pop()
        body = self._bodies[name]
        self._work += _WORK_A_TERM * len(terms.in_order([body]))
        what, fix = "terms so far once its functions are written out", "Simplify them"
        check_limit(self._work, self._limits.max_model_terms, "max_model_terms", what, "", fix)
        return terms.rewrite([body], lambda t: args[t.index] if t.op == "state" else None)[0]
