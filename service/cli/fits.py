"""The request of a fit, a forecast or a backtest, from as little as a model and a case file."""

from collections.abc import Sequence
from typing import Any

from lazaretto.models.errors import Refusal

_OF_THE_REQUEST = ("horizon", "origin_dates", "likelihood", "seed")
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


def lacks_a_population(body: dict[str, Any], changes: Sequence[str]) -> bool:
    """Whether an automatic fit would rest on the catalog's, which is rarely the user's."""
    scenario = body.get("scenario")
    return (
        "estimate" not in body
        and isinstance(scenario, dict)
        and isinstance(scenario.get("model"), str)
        and not {"population", "preset"} & scenario.keys()
        and not any(change.partition("=")[0].strip() == "population" for change in changes)
    )
