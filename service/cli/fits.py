"""The request of a fit, a forecast or a backtest, from as little as a model and a case file."""

from collections.abc import Sequence
from typing import Any

from lazaretto.models.errors import Refusal
from lazaretto.models.language.groups import labelled
from lazaretto.models.validation import validate
from lazaretto.schemas.scenario import Scenario

_OF_THE_REQUEST = ("horizon", "samples", "origin_dates", "likelihood", "seed")
_OF_EACH_OBSERVATION = ("series", "reporting")


def completed(
    body: dict[str, Any], columns: Sequence[str | None], options: dict[str, Any]
) -> dict[str, Any]:
    """`columns` are those that a case file will give. Takes its own options out of `options`."""
    if "model" in body and not {"scenario", "observations"} & body.keys():
        body = {"scenario": body}
    if "scenario" in body and "observations" not in body:
        if not columns:
            detail = "There is nothing to fit. Give a case file with --data, or 'observations'."
            raise Refusal("invalid_request", "", detail)
        # Several would all be named after their series, which may be the same.
        body["observations"] = [{"name": each} if len(columns) > 1 else {} for each in columns]
    given = {name: options.pop(name, None) for name in _OF_THE_REQUEST}
    if given["origin_dates"]:
        body.pop("origin_days", None)
    body |= {name: value for name, value in given.items() if value not in (None, [])}
    listed = body.get("observations")
    parts = [each for each in listed if isinstance(each, dict)] if isinstance(listed, list) else []
    _describe([each for each in parts if not (columns and "values" in each)], options)
    return body


def _describe(observations: list[dict[str, Any]], options: dict[str, Any]) -> None:
    if (difference := options.pop("difference")) is not None:
        for each in observations:
            each["difference"] = difference
    for name in _OF_EACH_OBSERVATION:
        if not (values := options.pop(name)):
            continue
        if len(values) != len(observations):
            detail = (
                f"There are {len(values)} --{name} for {len(observations)} observation(s). "
                "Give one each, in the same order."
            )
            raise Refusal("invalid_request", "", detail)
        for each, value in zip(observations, values, strict=True):
            each[name] = value


def by_label(body: dict[str, Any], column: str) -> list[str]:
    """Makes one observation of each label out of the one that has no values. Gives their filters.

    The labels are those of the dimension that is named like the column, or else of the first.
    """
    groups = validate(Scenario, body.get("scenario")).groups
    empty = [each for each in body["observations"] if "values" not in each]
    if not groups or len(empty) != 1:
        detail = "--by needs a scenario with 'groups', and one column of values."
        raise Refusal("invalid_request", "", detail)
    labels = next((each for each in groups if each.name == column), groups[0]).labels
    body["observations"].remove(shared := empty[0])
    series = (
        shared.get("series") or ("total_" if shared.get("difference") else "new_") + "infections"
    )
    for label in labels:
        name = {"name": labelled(shared["name"], [label])} if "name" in shared else {}
        body["observations"].append(shared | name | {"series": labelled(series, [label])})
    return [f"{column}={label}" for label in labels]


def lacks_a_population(body: dict[str, Any], changes: Sequence[str]) -> bool:
    """Whether an automatic fit would rest on the catalog's, which is rarely the user's."""
    scenario = body.get("scenario")
    return (
        "estimate" not in body
        and isinstance(scenario, dict)
        and isinstance(scenario.get("model"), str)
        and not {"population", "preset", "groups"} & scenario.keys()
        and not any(change.partition("=")[0].strip() == "population" for change in changes)
    )
