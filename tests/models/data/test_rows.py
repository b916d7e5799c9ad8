"""Line lists, absent rows, suppressed cells and copies."""

import pytest

from tests.case_files import inspected, pairs, series
from tests.helpers import codes, message_of, refusal_of

ONSETS = [1, 1, 2, 5, 2, 2, 5]
CASES = "{},onset,age,sex,days ill\n" + "".join(
    f"{at},2022-06-0{day},{20 + 7 * at % 31},F,{at % 3 + 2}\n" for at, day in enumerate(ONSETS, 101)
)
REGIONS = "date,region,{}\n2022-06-01,A,3\n2022-06-01,B,4\n2022-06-02,A,9\n2022-06-02,B,2\n"
COUNTIES = "date,county,n\n2020-03-13,A,2\n2020-03-15,A,1\n2020-03-15,B,4\n2020-03-18,B,3\n"


@pytest.mark.parametrize("name", ["id", "Case No.", "case_number", "PatientID"])
def test_a_line_list_is_pointed_to_counting_however_it_is_asked_for(name):
    text = CASES.format(name)
    assert inspected(text).line_list
    for column in (None, name, "age"):
        for combine in (None, "sum"):
            refusal = refusal_of(series, text, value_column=column, combine=combine)
            assert "combine=count" in str(refusal)
    assert "combine=count" in message_of(
        series(text, value_column="days ill", combine="sum"), "line_list"
    )
    counted = series(text, combine="count")
    assert (counted.values.tolist(), counted.intervals.tolist()) == ([2, 3, 0, 0, 2], [1] * 5)
    assert not counted.warnings


def test_a_list_without_numbers_or_with_ones_is_no_list_of_copies():
    for cell in ("F", "1"):
        text = "onset,x\n" + "".join(f"2022-06-0{day},{cell}\n" for day in ONSETS)
        assert "combine=count" in str(refusal_of(series, text))


def test_counts_with_a_row_number_are_still_summed():
    text = ",date,cases\n" + "".join(
        f"{n},2022-06-0{day},{3 * n}\n" for n, day in enumerate(ONSETS)
    )
    result = series(text, combine="sum", absent="zero")
    assert (result.values.tolist(), codes(result)) == ([3, 33, 0, 0, 27], set())
    assert codes(series(text, combine="count")) == {"counted_rows"}


def test_cases_without_the_chosen_date_are_reported_and_none_is_lost():
    text = "id,onset,died\na,,2022-06-09\nb,2022-06-01,\nc,2022-06-02,2022-06-10\nd,2022-06-02,\n"
    assert series(text, combine="count", date_column="died").values.tolist() == [1, 1]
    onsets = series(text, combine="count", date_column="onset")
    assert (onsets.values.tolist(), message_of(onsets, "missing_values")[-2:]) == ([1, 2], "2.")


def test_a_mistyped_year_in_a_line_list_is_pointed_out():
    assert "2012-06-01" in message_of(
        series("d\n2012-06-01\n2022-06-01\n", combine="count"), "long_gap"
    )


def test_zeros_reach_as_far_as_is_asked_and_known():
    own = series(COUNTIES, where=["county=A"], absent="zero")
    assert (own.values.tolist(), codes(own)) == ([2, 0, 1], {"ends_early"})
    whole = series(
        COUNTIES, where=["county=A"], absent="zero", start="2020-01-01", end="2021-01-01"
    )
    assert (whole.values.tolist(), codes(whole)) == ([2, 0, 1, 0, 0, 0], set())
    assert codes(series(COUNTIES, combine="sum")) == {"incomplete_sum"}
    assert codes(series(COUNTIES, combine="sum", absent="zero")) == set()


@pytest.mark.parametrize(
    ("times", "filled", "days"),
    [
        ("2020-W01 2020-W03", "2020-01-12", 7),
        ("2020-01 2020-03", "2020-02-29", 29),
        ("2020-Q1 2020-Q3", "2020-06-30", 91),
        ("2020-01-04 2020-01-18 2020-01-25", "2020-01-11", None),
        ("2020-01-01 2020-03-01 2020-04-01", "2020-02-01", None),
    ],
)
def test_absent_periods_are_filled_at_the_files_own_step(times, filled, days):
    result = series("time,n\n" + "".join(f"{time},5\n" for time in times.split()), absent="zero")
    assert [pair for pair in pairs(result) if pair[1] != 5] == [(filled, 0)]
    assert result.intervals is None if days is None else result.intervals[1] == days


@pytest.mark.parametrize("cell", ["<5", "< 10", "≤4", "1-4", "Suppressed", "-999999", "*", "[c]"])
def test_a_suppressed_cell_is_a_gap_and_never_a_zero(cell):
    result = series(f"date,n\n2020-03-13,7\n2020-03-14,{cell}\n2020-03-15,9\n", absent="zero")
    assert pairs(result) == [("2020-03-13", 7), ("2020-03-15", 9)]
    assert cell in message_of(result, "suppressed_values")


def test_only_exact_copies_are_dropped_and_only_without_combine():
    text = "date,g,n\n2020-03-13,a,7\n2020-03-13,a,7\n"
    assert (series(text).values.tolist(), codes(series(text))) == ([7], {"copied_rows"})
    assert series(text, combine="sum").values.tolist() == [14]
    assert refusal_of(series, text + "2020-03-13,b,7\n").code == "repeated_dates"
    assert series("g,3/13/20,3/14/20\na,4,5\na,4,5\n").values.tolist() == [4, 5]


@pytest.mark.parametrize("name", ["age", "age_years", "age at onset", "age (in months)"])
def test_ages_are_not_summed(name):
    refusal = refusal_of(series, REGIONS.format(name), value_column=name, combine="sum")
    assert refusal.code == "line_list"


@pytest.mark.parametrize("name", ["age_unknown", "Alter unbekannt", "Age under five"])
def test_the_counts_of_an_age_group_are_summed(name):
    result = series(REGIONS.format(name), value_column=name, combine="sum")
    assert (result.values.tolist(), codes(result)) == ([7, 11], set())
