"""Which rows of read-outs are one lot must not depend on their order, or on a spare column."""

# ruff: noqa: E501

from itertools import permutations

import pytest

from bayeslife import InputError, Sample
from tests.reading.test_every_column import doubts
from tests.reading.test_generated_tables import followed, is_true
from tests.reading.test_layouts import read

TIMES = [168, 500, 1000, 2000]
ONE_LOT = Sample.intervals([0, *TIMES], [*TIMES, None], [1, 2, 3, 5, 66])


def two_lots(second_size):
    lower, upper = [0, 168, 500, 0, 1000, 2000], [168, 500, None, 1000, 2000, None]
    return Sample.intervals(lower, upper, [1, 2, 74, 3, 5, second_size - 8])


def table(header, rows):
    return " / ".join([header, *rows])


@pytest.mark.parametrize(
    ("header", "numbers", "options"),
    [
        ("Tested,Failed", ["77,1", "76,2", "74,3", "71,5"], {}),
        ("Survivors,Failed", ["76,1", "74,2", "71,3", "66,5"], {}),
        ("Tested,Cumulative failures", ["77,1", "77,3", "77,6", "77,11"], {}),
        ("Failed", ["1", "2", "3", "5"], {"layout": "read-outs", "cumulative": "no", "n": 77}),
    ],
)
def test_one_lot_in_any_order_beside_a_spare_column(header, numbers, options):
    rows = [f"{who},{time},{n}" for who, time, n in zip("aabb", TIMES, numbers, strict=True)]
    for shuffled in permutations(rows):
        assert is_true(read(table(f"Operator,Hours,{header}", shuffled), **options), ONE_LOT)


@pytest.mark.parametrize(("header", "size"), [("Lot", 50), ("Lot", 100), ("Operator", 100)])
def test_lots_without_a_common_time_in_any_order(header, size):
    rows = ["a,168,77,1", "a,500,76,2", f"b,1000,{size},3", f"b,2000,{size - 3},5"]
    for shuffled in permutations(rows):
        sample = read(table(f"{header},Hours,Tested,Failed", shuffled))
        assert is_true(sample, two_lots(size))
        assert f"2 lots, told apart by '{header}'" in sample.notes[0]


def test_one_lot_that_loses_units_or_two_lots_is_a_question():
    rows = ["a,168,77,1", "a,500,76,2", "b,1000,50,3", "b,2000,47,5"]
    text = table("Oven,Hours,Tested,Failed", rows)
    assert "'Oven' could tell several lots apart" in doubts(read(text, layout="read-outs"))[0]
    one = read(text, layout="read-outs", ignore="Oven")
    truth = Sample.intervals([0, *TIMES, 500], [*TIMES, None, None], [1, 2, 3, 5, 42, 24])
    assert is_true(one, truth)
    assert not doubts(one)
    two = read(text, layout="read-outs", lot="Oven")
    assert is_true(two, two_lots(50))
    assert not doubts(two)


def test_the_numbers_choose_between_two_columns_that_both_separate_the_times():
    rows = ["x,a,168,77,1", "y,a,500,76,2", "y,b,168,40,3", "x,b,500,37,5", "x,a,900,74,0"]
    truth = Sample.intervals([0, 168, 500, 900], [168, 500, None, None], [4, 7, 32, 74])
    assert is_true(read(table("Operator,Oven,Hours,Tested,Failed", rows)), truth)


def test_repairs_in_no_order_draw_a_warning():
    rows = ["P1,90,F", "P2,70,S", "P1,20,F", "P2,15,F", "P1,120,S", "P2,40,F"]
    assert "repeat with rising ages" in doubts(read(table("Machine,Hours,Status", rows)))[0]


@pytest.mark.parametrize(
    ("text", "options", "units"),
    [
        ("Temp,Hours,Tested,Cum failed / 150,250,80,7 / 125,500,77,5 / 150,750,80,12 / 125,1000,77,7", {}, 157),
        ("Lot,Hours,Tested,Failed / A,168,77,1 / ,500,76,2 / ,1000,74,3 / B,96,45,2 / ,250,43,4", {}, 122),
        (
            "Oven,Hours,Tested,Failed,Site / 1,500,80,2,x / 2,250,77,1,x / 1,168,80,0,y / "
            "1,1000,80,5,y / 1,2000,80,2,y / 2,96,77,5,y / 2,750,77,1,y",
            {"layout": "read-outs"},
            157,
        ),
    ],
)  # fmt: skip
def test_lots_that_are_not_one_below_another(text, options, units):
    assert read(text, **options).units == units


@pytest.mark.parametrize(
    ("text", "true_options", "units"),
    [
        ("Temp,Hours,Tested,Failed / 125,168,77,1 / 150,250,45,2 / 125,500,70,2 / 150,750,40,5", {}, 122),
        ("Temp,Hours,Tested,Failed / 150,96,77,2 / 125,168,77,1 / 150,250,77,5 / 125,500,77,2", {"lot": "Temp"}, 154),
        ("Hours,Tested,Failed / 168,77,1 / 500,66,2 / 1000,54,3", {}, 77),
        ("Hours,Survivors,Failed / 168,77,0 / 500,70,2 / 1000,69,1", {}, 77),
        ("Hours,Survivors,Cum failed / 168,75,2 / 500,70,5 / 1000,66,7", {"cumulative": "yes"}, 77),
    ],
)  # fmt: skip
def test_the_advice_leads_to_the_lots(text, true_options, units):
    true_options = {"layout": "read-outs", "cumulative": "no", "ignore": []} | true_options
    sample, said, _ = followed(text.replace(" / ", "\n"), true_options)
    assert (sample.units, said) == (units, "")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("Hours,Lot A,Lot B / 168,0,1 / 500,2,1 / 1000,3,2", "count each lot's failures"),
        (
            "Hours,125 \u00b0C,150 \u00b0C / 168,0,1 / 500,2,1 / 1000,3,2",
            "count each lot's failures",
        ),
        ("Cumulative hours / 1600 / 1500 / 900 / 700 / 400", "repairs of one system"),
    ],
)
def test_rows_that_may_not_be_single_failures(text, cause):
    assert cause in doubts(read(text))[0]


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("Lot,Hours,Status / a,5,F / b,9,S", {}),
        ("Lot,Hours,Tested,Failed / a,5,20,1 / b,9,30,4", {"layout": "one-shot"}),
        ("Lot,Hours,Failures,Suspensions / a,5,2,1 / b,9,3,4", {}),
        ("Lot,Hours,Tested,Failed / a,5,20,1 / b,9,30,4", {"layout": "read-outs", "ignore": "Lot"}),
    ],
)
def test_the_option_lot_is_used_or_refused(text, options):
    with pytest.raises(InputError, match="--lot"):
        read(text, lot="Lot", **options)


def test_each_named_lot_may_be_tested_at_several_stresses():
    rows = [f"{lot},{t},{n}" for lot in "AB" for t in (125, 150) for n in ("168,20,1", "500,19,2")]
    sample = read(table("Wafer,Temp,Hours,Tested,Failed", rows), lot="Wafer")
    assert (sample.units, sample.failures) == (4 * 20, 4 * 3)
