"""An expression as it reads without groups, so that a model's equations print as in its paper.

`S * population * meet(I / N)` becomes `S * I`.
"""

from typing import NamedTuple

from lazaretto.models.language.parser import Expression, Instruction

_POPULATION, _N = (Instruction("name", "population"),), (Instruction("name", "N"),)
_MEET = Instruction("apply", "meet", 1)


class _Product(NamedTuple):
    factors: list[tuple[str, Expression]]
    """Each with * or /."""
    was_met: bool = False


def without_groups(expression: Expression, population_is_declared: bool) -> Expression:
    cancels = not population_is_declared and _POPULATION[0] in expression
    if not cancels and _MEET not in expression:
        return expression
    stack: list[_Product] = []
    for step in expression:
        args = stack[len(stack) - step.arity :]
        if step == _MEET:
            found = _Product(args[0].factors, was_met=True)
        elif step.text == "*" and args[1].was_met:
            found = _Product(args[0].factors + args[1].factors)
        elif step.text in ("*", "/"):
            found = _Product([*args[0].factors, (step.text, _joined(args[1], cancels))])
        else:
            found = _Product([("*", (*(s for arg in args for s in _joined(arg, cancels)), step))])
        stack[len(stack) - step.arity :] = [found]
    return _joined(stack[0], cancels)


def _joined(product: _Product, cancels: bool) -> Expression:
    factors = list(product.factors)
    for pair in ((("*", _POPULATION), ("/", _N)), (("*", _N), ("/", _POPULATION))):
        while cancels and all(factor in factors for factor in pair):
            factors.remove(pair[0])
            factors.remove(pair[1])
    if not factors or factors[0][0] == "/":
        factors.insert(0, ("*", (Instruction("number", "1"),)))
    steps = list(factors[0][1])
    for operator, factor in factors[1:]:
        steps += [*factor, Instruction("apply", operator, 2)]
    return tuple(steps)
