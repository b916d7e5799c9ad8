"""Fits, forecasts and backtests as charts, tables and summaries.

The results are written out, so that the tests are quick and do not move with the method.
"""

import csv
import io

import numpy as np
import pytest

from lazaretto.schemas.fitting import Backtest, Fit, Forecast
from lazaretto.service.formats.charts import draw
from lazaretto.service.formats.media import CSV, SVG, render
from lazaretto.service.presentation import presentation_of
from tests.helpers import sir
from tests.service.test_charts import drawn, keyed, words

QUANTILES = [0.05, 0.5, 0.95]
WEDNESDAY = np.datetime64("2025-01-01")
SCENARIO = {"model": sir(derived={"share": "I / N"}), "start_date": str(WEDNESDAY)}
SCORES = {"wis": 1, "baseline_wis": 2, "coverage_50": 0.5, "coverage_90": 1, "points": 3}
WEEKDAY = [0.7, 0.8, 0.9, 1.0, 1.1, 1.2, 1.3]
ALARMS = [
    {"code": "poor_fit", "message": "It misses '$x^$<b>'."},
    {"code": "looks_cumulative", "message": "They never fall."},
    {"code": "at_bound", "message": "Not so grave."},
]


def clock(first, last):
    days = list(range(first, last + 1))
    return {"time": days, "dates": [str(WEDNESDAY + day) for day in days]}


def bands(last):
    rows = [[middle - day / 100 for day in range(1, last + 1)] for middle in (1.5, 2, 2.5)]
    return clock(1, last) | {"quantiles": QUANTILES, "values": rows}


def ahead(last, **fields):
    rows = [[last + gap] * 3 for gap in (-5, 0, 5)]
    part = {"series": "new_infections", "values": rows, "increments": None}
    return clock(last + 1, last + 3) | part | fields


def fit(last=20, drifts=False, **series):
    counts = list(range(1, last + 1))
    part = {"series": "new_infections", "difference": False, "observed": counts, "values": counts}
    return Fit(
        scenario=SCENARIO,
        likelihood="poisson",
        seed=1,
        estimates={},
        metrics={},
        fitted=[clock(1, last) | part | {"rmse": 0, "dispersion": None} | series],
        log_likelihood=0,
        aic=0,
        converged=True,
        warnings=[],
        r_effective=bands(last) if drifts else None,
    )


def forecast(last=20, drifts=False, **series):
    return Forecast(
        scenario=SCENARIO,
        seed=1,
        quantiles=QUANTILES,
        fit=fit(last, drifts, **series),
        forecasts=[ahead(last, name=series.get("name"))],
        warnings=[],
        r_effective=bands(last + 3) if drifts else None,
    )


def backtest(forecasts=None, difference=False):
    forecasts = forecasts or {10: ahead(10), 15: ahead(15)}
    origins = [
        SCORES | {"day": day, "date": str(WEDNESDAY + day), "estimates": {}, "forecasts": [part]}
        for day, part in forecasts.items()
    ]
    observed = {"name": "cases", "series": "new_infections", "difference": difference}
    observed["likelihood"] = "poisson"
    return Backtest(
        scenario=SCENARIO,
        seed=1,
        quantiles=QUANTILES,
        origins=origins,
        observed=[observed | clock(1, 20) | {"values": list(range(1, 21))}],
        warnings=[],
        **SCORES,
    )


def changed(result, **fields):
    return type(result).model_validate(dict(result) | fields)


def finished(result):
    """The sheet once it is laid out, and its words."""
    sheets = []

    def chart(sheet, result):
        sheets.append(sheet)
        presentation_of(type(result)).chart(sheet, result)

    shown = words(draw(chart, result, "svg", []))
    return sheets[0], shown


def rows(result):
    return list(csv.DictReader(io.StringIO(render(result, CSV).body.decode())))


def summary(result):
    blocks = presentation_of(type(result)).summary(result)
    return {block.title or block.headings[0]: block.rows for block in blocks}


@pytest.mark.parametrize("make", [fit, forecast, backtest])
def test_grave_warnings_stand_above_the_panels_and_choices_below(make):
    result = changed(make(), warnings=ALARMS, choices=["It chose\x1bthis."])
    sheet, shown = finished(result)
    top = sheet.panels[0].axes.get_position().y1
    above = [text.get_text() for text in sheet.figure.texts if text.get_position()[1] > top]
    assert above[1:] == [
        "Poor fit: the model does not follow the data",
        "It misses '$x^$<b>'.",
        "The data look like running totals",
        "They never fall.",
    ]
    assert "It chose this." in shown
    assert [rows for name, rows in summary(result).items() if "assumed" in name] == [
        [result.choices]
    ]


def test_many_poor_fits_leave_room_for_the_chart():
    shown = words(render(changed(fit(), warnings=ALARMS[:1] * 50), SVG).body)
    assert shown.count("It misses") == 3
    assert "47 more series" in shown


@pytest.mark.parametrize(("make", "end"), [(fit, 20), (forecast, 23)])
def test_the_reproduction_number_has_a_panel_with_a_line_at_one(make, end):
    assert len(drawn(make()).panels) == 1
    data, panel = drawn(make(drifts=True, name="admissions")).panels
    assert data.axes.get_title() == "admissions"
    assert panel.axes.get_xlim() == data.axes.get_xlim()
    _, median, level = keyed(panel).values()
    assert median.get_xydata()[-1].tolist() == [end, 2 - end / 100]
    assert list(level.get_ydata()) == [1, 1]


@pytest.mark.parametrize(
    ("series", "unit"),
    [
        ({"series": "share", "likelihood": "binomial"}, "Number positive"),
        ({"series": "I", "likelihood": "lognormal"}, "In the data's own units"),
        ({"series": "I", "observed": [0.5] * 20}, "In the data's own units"),
        ({"series": "I"}, "People"),
        ({"series": "new_all_infections"}, "People per reporting interval"),
        ({"series": "total_all_infections", "difference": True}, "People per interval"),
    ],
)
def test_the_unit_is_that_of_what_was_observed(series, unit):
    assert drawn(fit(**series)).panels[0].axes.get_ylabel() == unit


def test_a_forecast_after_years_of_data_gets_a_close_up():
    whole, close_up = (keyed(panel) for panel in drawn(forecast(1095)).panels)
    assert len(whole["observed"].get_xdata()) == 1095
    assert close_up["observed"].get_xdata()[[0, -1]].tolist() == [1095 - 42, 1095]
    assert close_up["median"].get_xdata().tolist() == [1096, 1097, 1098]


def medians(panel):
    return [
        line.get_xydata()[0].tolist() for line in panel.axes.lines if len(line.get_xdata()) == 3
    ]


def test_a_backtest_lays_its_forecasts_over_the_data():
    panel, scores, _ = drawn(backtest()).panels
    assert [label for _, label in panel.keys] == ["observed", "5% to 95%", "median", "origin"]
    assert medians(panel) == [[11, 10], [16, 15]]
    assert scores.axes.get_xlim() == panel.axes.get_xlim()


def test_a_backtest_of_totals_draws_only_increments_and_keeps_the_data_in_view():
    wild = ahead(15, increments=[[1] * 3, [7] * 3, [1e9] * 3])
    sheet, shown = finished(backtest({10: ahead(10), 15: wild}, difference=True))
    assert medians(sheet.panels[0]) == [[16, 7]]
    assert sheet.panels[0].axes.get_ylim()[1] < 50
    assert "Not drawn" in shown
    assert "run off the top" in shown


def test_a_backtest_gets_a_log_scale_when_one_wave_dwarfs_the_rest():
    observed = changed(backtest().observed[0], values=[0, *[10] * 18, 5000])
    linear, logs, *_ = finished(changed(backtest(), observed=[observed]))[0].panels
    assert (linear.axes.get_yscale(), logs.axes.get_yscale()) == ("linear", "log")
    assert logs.axes.get_ylim() == (5, 10_000)
    assert medians(logs) == medians(linear)


def test_a_backtest_stored_without_forecasts_shows_its_scores():
    origins = [changed(origin, forecasts=[]) for origin in backtest().origins]
    assert len(drawn(changed(backtest(), origins=origins, observed=[])).panels) == 2


def test_tables_append_names_reproduction_numbers_and_weekdays():
    result = forecast(drifts=True, name="=cases", weekday=WEEKDAY)
    added = ["name", *(f"r_effective q{q}" for q in QUANTILES), "weekday_factor"]
    past, future = rows(result.fit)[0], rows(result)[0]
    assert list(past) == ["series", "time", "date", "observed", "fitted", *added]
    assert list(future) == ["series", "time", "date", "q0.05", "q0.5", "q0.95", *added]
    assert [past[name] for name in added] == ["'=cases", "1.49", "1.99", "2.49", "1.0"]
    assert [future[name] for name in added] == ["'=cases", "1.29", "1.79", "2.29", "0.9"]
    assert list(rows(fit())[0].items())[-1] == ("name", "new_infections")
    assert list(rows(backtest())[0]) == ["day", "date", *SCORES]


def test_a_summary_gives_weekdays_and_the_latest_reproduction_number():
    result = forecast(drifts=True, name="cases", weekday=WEEKDAY)
    found, latest = summary(result), ("Latest, 2025-01-21", 1.3, 1.8, 2.3)
    assert found["Reproduction number"] == [latest, ("At the end, 2025-01-24", 1.27, 1.77, 2.27)]
    assert summary(result.fit)["Reproduction number"] == [latest]
    assert found["Weekday factors"] == [("cases", *WEEKDAY)]
    assert found["Forecast of cases"][0] == ("2025-01-22", 15, 20, 25)
