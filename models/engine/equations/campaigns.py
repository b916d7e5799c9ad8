"""What campaigns add to a model's rates."""

from lazaretto.models.language.model import Flow, Model
from lazaretto.models.language.terms import ONE, ZERO, Term, apply, input_

Campaigns = tuple[tuple[int, int], ...]
"""Each pair of source and target that a campaign moves people between. -1 is the outside."""


def campaign_rates(
    model: Model, natural: list[Term], campaigns: Campaigns, first: int, drains: dict[int, int]
) -> tuple[list[Term], list[Term]]:
    """By compartment: the people a day who are brought, and who are taken.

    What the campaigns want is in the inputs from `first` on. Those on an empty source share
    whoever arrives there, up to what they want.
    """
    asked = [input_(first + position) for position in range(len(campaigns))]
    wanted = dict.fromkeys(drains, ZERO)
    for (source, _), rate in zip(campaigns, asked, strict=True):
        if source >= 0:
            wanted[source] += rate
    taken = dict.fromkeys(drains, ZERO)

    def moved(source: int, rate: Term) -> Term:
        if source < 0:
            return rate
        return taken[source] * apply("if_zero", wanted[source], ONE, rate / wanted[source])

    def brought() -> list[Term]:
        pairs = zip(campaigns, asked, strict=True)
        return model.net_rates(
            Flow(None, None, to, moved(source, rate)) for (source, to), rate in pairs if to >= 0
        )

    # One campaign may feed another's source. Each round passes people one link further.
    chained = sum(target in drains for _, target in campaigns)
    for _ in range(min(chained, len(drains)) + 1 if drains else 0):
        more = brought()
        for source, flag in drains.items():
            supply = apply("max", natural[source] + more[source], ZERO)
            available = apply("min", wanted[source], supply)
            taken[source] = apply("if_zero", input_(flag), wanted[source], available)
    return brought(), [taken.get(row, ZERO) for row in range(len(natural))]
