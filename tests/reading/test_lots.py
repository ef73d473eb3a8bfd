"""Which rows of read-outs are one lot must not depend on their order, or on a spare column."""

from itertools import permutations

import pytest

from bayeslife import Sample
from tests.reading.test_every_column import doubts
from tests.reading.test_generated_tables import is_true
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


def test_the_numbers_choose_between_two_columns_that_both_separate_the_times():
    rows = ["x,a,168,77,1", "y,a,500,76,2", "y,b,168,40,3", "x,b,500,37,5", "x,a,900,74,0"]
    truth = Sample.intervals([0, 168, 500, 900], [168, 500, None, None], [4, 7, 32, 74])
    assert is_true(read(table("Operator,Oven,Hours,Tested,Failed", rows)), truth)


def test_repairs_in_no_order_draw_a_warning():
    rows = ["P1,90,F", "P2,70,S", "P1,20,F", "P2,15,F", "P1,120,S", "P2,40,F"]
    assert "repeat with rising ages" in doubts(read(table("Machine,Hours,Status", rows)))[0]
