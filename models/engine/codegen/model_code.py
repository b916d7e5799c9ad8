"""A model's machine code. Each part is compiled when it is first needed."""

from lazaretto.models.engine.codegen.inlined_kernel import inlined_kernel
from lazaretto.models.engine.codegen.jit import Code
from lazaretto.models.engine.codegen.kernel import block_size, step_kernel
from lazaretto.models.engine.codegen.routine import compile_for_kernel, compile_routine
from lazaretto.models.engine.equations.campaigns import Campaigns
from lazaretto.models.engine.equations.right_hand_side import right_hand_side
from lazaretto.models.engine.variants import per_campaigns
from lazaretto.models.language import terms
from lazaretto.models.language.model import Model
from lazaretto.models.language.terms import ONE, Term

# In terms and rows. Beyond it, inlining would make a new model slow to answer.
_MOST_INLINED = 64


def constants_first(roots: list[Term]) -> list[Term]:
    """Turns beta S I / N into (beta / N) S I, so that less waits for the stage before."""
    factors: dict[Term, tuple[Term, Term]] = {}

    def whole(term: Term) -> Term:
        fixed, moving = factors[term]
        if moving.op == "*":
            return fixed * moving.args[0] * moving.args[1]
        return fixed * moving

    for term in terms.in_order(roots):
        if not term.reads:
            factors[term] = term, ONE
        elif term.op == "*" or (term.op == "/" and not term.args[1].reads):
            (a, x), (b, y) = (factors[arg] for arg in term.args)
            factors[term] = terms.apply(term.op, a, b), x * y
        else:
            factors[term] = ONE, terms.apply(term.op, *map(whole, term.args)) if term.args else term
    return [whole(root) for root in roots]


@per_campaigns
def kernel(model: Model, campaigns: Campaigns, width: int, rows: int) -> tuple[Code, Code | None]:
    """The step kernel, and the rates of the first rows if it calls them."""
    rhs = right_hand_side(model, campaigns)
    roots = constants_first(rhs.rates[:rows])
    is_small = not model.groups and len(terms.in_order(roots)) + 4 * len(roots) <= _MOST_INLINED
    if is_small:
        return inlined_kernel(roots, width), None
    block = block_size(width, model.groups.cells)
    return step_kernel(width, block), compile_for_kernel(roots, rhs.placement, width, block)


@per_campaigns
def rates(model: Model, campaigns: Campaigns) -> Code:
    rhs = right_hand_side(model, campaigns)
    return compile_routine(rhs.rates, rhs.placement)


@per_campaigns
def derived(model: Model, campaigns: Campaigns) -> Code:
    rhs = right_hand_side(model, campaigns)
    return compile_routine(rhs.derived, rhs.placement, rhs.derived_is_local)


@per_campaigns
def constants(model: Model, campaigns: Campaigns) -> Code:
    rhs = right_hand_side(model, campaigns)
    # An empty cell keeps every constraint.
    return compile_routine(rhs.constants, rhs.placement, rhs.constant_is_local, empty=1.0)
