"""What becomes of terms when some compartments are empty, by their form alone."""

from collections.abc import Collection, Sequence

from lazaretto.models.language import terms
from lazaretto.models.language.model import Flow
from lazaretto.models.language.terms import ONE, ZERO, Term

_TRACE = terms.number(1e-100)


def when_empty(roots: Sequence[Term], empty: Collection[int]) -> dict[Term, Term]:
    """Each term under the roots as it is then. One that does not read them is itself."""
    new: dict[Term, Term] = {}
    for term in terms.in_order(roots):
        args = tuple(new[arg] for arg in term.args)
        if term.op == "state":
            new[term] = ZERO if term.index in empty else term
        elif args == term.args:
            new[term] = term
        elif (
            (term.op in ("past", "^") and args[0] is ZERO)
            or (term.op == "min" and ZERO in args)
            or (term.op == "-" and args[0] is args[1])
        ):
            new[term] = ZERO
        elif term.op == "^" and args[0] is ONE:
            new[term] = ONE
        else:
            new[term] = terms.apply(term.op, *args)
    return new


def vanishing(roots: Sequence[Term], empty: Collection[int]) -> set[Term]:
    return {ZERO} | {term for term, left in when_empty(roots, empty).items() if left is ZERO}


def seeing_a_trace(roots: Sequence[Term], rows: Collection[int]) -> list[Term]:
    """Lets conditions see a trace in those compartments, so that if(I > 0, ...) holds at a seed."""

    def raised(term: Term) -> Term | None:
        leaf = term.args[0] if term.op == "past" else term
        return term + _TRACE if leaf.op == "state" and leaf.index in rows else None

    switches = [term for term in terms.in_order(roots) if term.op in terms.SWITCHES]
    if not switches:
        return list(roots)
    return terms.rewrite(
        roots, dict(zip(switches, terms.rewrite(switches, raised), strict=True)).get
    )


def unlisted_carriers(
    flows: Sequence[Flow], infected: Collection[int], healthy: Collection[int | None]
) -> list[int]:
    """Those outside `infected` and `healthy` that only infection fills, and that pass it on."""

    def unexplained(rows: set[int]) -> set[int]:
        """The compartments that gain while all of those are empty."""
        zero = vanishing([flow.rate for flow in flows], rows)
        return {f.target for f in flows if f.target is not None and f.rate not in zero}

    listed = set(infected)
    if not (fed := unexplained(listed) & listed):
        return []
    carriers = {flow.target for flow in flows if flow.target is not None} - listed - set(healthy)
    while others := unexplained(listed | carriers) & carriers:
        carriers -= others
    if fed <= (imported := unexplained(listed | carriers)):
        return []
    for row in sorted(carriers):
        fewer = listed | carriers - {row}
        if unexplained(fewer) & fewer <= imported:
            carriers.remove(row)
    return sorted(carriers)
