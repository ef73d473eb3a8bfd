"""Nevada charts, and lists of shipments and returns."""

# ruff: noqa: E501

import datetime
import io

import numpy as np
import openpyxl
import pandas as pd
import pytest

import bayeslife as bl

# Three shipments, of 100, 140 and 150 units, after three, two and one periods.
ROWS = [
    (0, 1, 3 + 2 + 4),
    (1, 2, 1 + 6),
    (1, np.inf, 146),
    (2, 3, 5),
    (2, np.inf, 132),
    (3, np.inf, 91),
]
BODY = "{},100,3,1,5\n{},140,,2,6\n{},150,,,4"
SHIPMENTS = "Ship month,Quantity\n2024-11,100\n2024-12,140\n2025-01,150"
RETURNS = """Ship month,Return month,Quantity
2024-11,2024-12,3
2024-11,2025-01,1
2024-11,2025-02,5
2024-12,2025-01,2
2024-12,2025-02,6
2025-01,2025-02,4"""


def rows_of(sample):
    return list(zip(sample.rows.lower, sample.rows.upper, sample.rows.count, strict=True))


def chart(rows, columns):
    return f"Period,Shipped,{columns}\n" + BODY.format(*rows.split(","))


CHARTS = {
    "months, from the next": chart("Nov 2024,Dec 2024,Jan 2025", "Dec 2024,Jan 2025,Feb 2025"),
    "months, from their own": chart("2024-11,2024-12,2025-01", "2024-11,2024-12,2025-01"),
    "short years": chart("Nov-24,Dec-24,Jan-25", "Dec-24,Jan-25,Feb-25"),
    "no years": chart("November,December,January", "Dec,Jan,Feb"),
    "dates": chart("2024-11-01,2024-12-01,2025-01-01", "2024-12-31,2025-01-31,2025-02-28"),
    "weeks": chart("2020-W52,2020-W53,2021-W01", "2020-W53,2021-W01,2021-W02"),
    "quarters": chart("Q3 2024,Q4 2024,Q1 2025", "2024Q4,2025Q1,2025Q2"),
    "years": chart("2021,2022,2023", "2021,2022,2023"),
    "numbers": chart("1,2,3", "2,3,4"),
    "names": chart("spring,summer,autumn", "summer,autumn,winter"),
    "lots": chart("A,B,C", "Month 1,Month 2,Month 3"),
    "no labels": "Ship,Month1,Month2,Month3\n100,3,1,5\n140,0,2,6\n150,0,0,4",
    "by age": "Month,Sold,1,2,3\n2024-11,100,3,1,5\n2024-12,140,2,6\n2025-01,150,4",
    "an empty own period": "Month,Units,Jan,Feb,Mar,Apr\nJan,100,,3,1,5\nFeb,140,,,2,6\nMar,150,,,,4",
    "periods to come": "Month,Units,Feb,Mar,Apr,May\nJan,100,3,1,5,\nFeb,140,,2,6,\nMar,150,,,4,",
    "a title and totals": "Returns\nMonth;Qty;Jan;Feb;Mar;Total\nJan;100;3;1;5;9\nFeb;140;-;2;6;8\n"
    "Mar;150;-;-;4;4\nTotal;390;3;3;15;21",
    "newest first": "Month,Shipped,2024-01,2024-02,2024-03\n2024-03,150,,,4\n2024-02,140,,2,6\n2024-01,100,3,1,5",
    "other numbers": "Month,Shipped,Unit price,Lot number,Feb,Mar,Apr,YTD 2025\nJan,100,21,7,3,1,5,9\nFeb,140,22,8,,2,6,8\nMar,150,21,9,,,4,4",
    "by age, newest first": "Lot,Shipped,1,2,3\nC,150,4,,\nB,140,2,6,\nA,100,3,1,5\nAll,390,9,7,5",
    "no years, newest first": "Month,Shipped,Feb,Mar,Apr\nMar,150,,,4\nFeb,140,,2,6\nJan,100,3,1,5",
    "the turn of the century": chart("Nov-99,Dec-99,Jan-00", "Dec-99,Jan-00,Feb-00"),
    "tabs": chart("Jan,Feb,Mar", "Jan,Feb,Mar").replace(",", "\t"),
}  # fmt: skip


@pytest.mark.parametrize("name", CHARTS)
def test_a_chart_in_many_spellings(name):
    assert rows_of(bl.read(CHARTS[name])) == ROWS


def test_frames_and_workbooks():
    frame = pd.read_csv(io.StringIO(CHARTS["months, from the next"]))
    assert rows_of(bl.read(frame)) == rows_of(bl.read(frame.set_index("Period"))) == ROWS
    book, file = openpyxl.Workbook(), io.BytesIO()
    months = [datetime.datetime(2024, month, 1) for month in range(1, 5)]
    book.active.append(["Month", "Quantity in service", *months[1:]])
    for month, row in zip(months, frame.to_numpy()[:, 1:].tolist(), strict=False):
        book.active.append([month, *(None if np.isnan(cell) else cell for cell in row)])
    book.save(file)
    assert rows_of(sample := bl.read(file.getvalue())) == ROWS
    assert sample.unit == "months"


def test_a_month_without_a_shipment_and_one_not_yet_in_service():
    sample = bl.read("Month,Shipped,Feb,Mar,Apr\nJan,100,3,1,5\nMar,150,,,4\nApr,70,,,")
    assert rows_of(sample) == [
        (0, 1, 7), (0, np.inf, 70), (1, 2, 1), (1, np.inf, 146), (2, 3, 5), (3, np.inf, 91)
    ]  # fmt: skip


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("Month,Shipped,Jan,Feb,Mar\nJan,100,3,1,\nFeb,140,,2,6\nMar,150,,,4", {"warranty": 2}),
        ("Month,Shipped,Jan,Feb,Mar\nJan,100,3,1,0\nFeb,140,,2,6\nMar,150,,,4", {"warranty": 2}),
        ("Month,Shipped,1,2\nJan,100,3,1\nFeb,140,2,6\nMar,150,4,", {}),
    ],
)
def test_units_are_watched_only_while_their_warranty_lasts(text, options):
    sample = bl.read(text, **options)
    assert rows_of(sample) == [(0, 1, 9), (1, 2, 7), (1, np.inf, 146), (2, np.inf, 96 + 132)]
    assert sample.columns["age_now"].max() == 3
    mle = bl.mle(sample, "exponential")
    assert mle.forecasts(5).expected[0] == pytest.approx(146 * mle.estimate("F(1)").value)
    with pytest.raises(bl.InputError, match="watched only to the age 2"):
        mle.forecasts(5, age_limit=4)


def test_what_empty_cells_mean():
    sparse = "Month,Shipped,Feb,Mar,Apr\nJan,100,1,,\nFeb,140,,2,\nMar,150,,,1"
    assert bl.read(sparse, warranty=12).rows.lower.max() == 3
    assert bl.read(sparse.replace(",2,", ",0,")).rows.lower.max() == 1
    with pytest.raises(bl.InputError, match="after 1 period in service is empty"):
        bl.read(sparse)


def test_rows_that_are_more_than_a_period_apart():
    by_quarter = "Quarter,Shipped,Month 1,Month 2,Month 3,Month 4\n2025 Q1,90,1,0,2,1\n2025 Q2,50,1"
    frame = pd.DataFrame(
        [[90, 1, 0, 2, 1], [50, *[np.nan] * 3, 1]], [1, 4], ["Shipped", 2, 3, 4, 5]
    )
    for source in (by_quarter, frame):
        rows = bl.read(source).rows
        assert rows.lower[rows.running].tolist() == [1, 4]


@pytest.mark.parametrize("header", ["No. of returns", "RMA qty", "Defective units", "Freq"])
def test_a_list_counts_what_it_should(header):
    assert rows_of(bl.read(SHIPMENTS, returns=RETURNS.replace("Quantity", header))) == ROWS
    assert bl.read(SHIPMENTS, returns=RETURNS.replace("Quantity", "Claim"), lag=1).failures == 6
    assert (
        rows_of(bl.read(SHIPMENTS, returns=RETURNS.replace("Quantity", "Stk"), count="Stk")) == ROWS
    )


def test_lists():
    assert rows_of(bl.read(SHIPMENTS, returns=RETURNS)) == ROWS
    frame = pd.read_csv(io.StringIO(RETURNS))
    each = frame.loc[frame.index.repeat(frame.Quantity)].drop(columns="Quantity")
    assert rows_of(bl.read(SHIPMENTS, returns=each)) == ROWS
    joined = frame.rename(columns={"Quantity": "Returns"}).assign(
        Shipped=[100] * 3 + [140, 140, 150]
    )
    assert rows_of(bl.read(joined)) == ROWS
    by_age = frame.assign(**{"Return month": [1, 2, 3, 1, 2, 1]})
    by_age = by_age.rename(columns={"Return month": "Months in service"})
    assert rows_of(bl.read(SHIPMENTS, returns=by_age, as_of="2025-02")) == ROWS
    later = bl.read(SHIPMENTS, returns=RETURNS, as_of="2025-04", lag=0)
    assert (later.rows.lower.min(), later.rows.lower.max()) == (1, 6)


def test_a_column_of_the_shipments_is_kept_if_each_period_has_one_value():
    shipments = "Ship month,Quantity,Plant,Truck\n2025-01,150,A,x\n2024-11,60,A,y\n2024-12,140,B,y\n2024-11,40,A,z"
    sample = bl.read(shipments, returns=RETURNS)
    assert rows_of(sample) == ROWS
    assert sample.listed.count[sample.columns["Plant"] == "B"].tolist() == [2, 6, 132]
    assert "Truck" not in sample.columns
    assert "left out 'Truck'" in " ".join(sample.notes)


def test_the_command_shows_no_roles_for_a_chart(command):
    shown = command("read", "-", stdin=CHARTS["no years"]).out
    assert "failed by 1" in shown
    assert "role" not in shown


def test_the_modes_of_returns_are_kept(command, tmp_path):
    (tmp_path / "shipments.csv").write_text(SHIPMENTS)
    pd.read_csv(io.StringIO(RETURNS)).assign(Cause=[*"aabbab"]).to_csv("returns.csv", index=False)
    words = "--family=exponential", "--method=mle", "--modes=Cause"
    assert "10 a, 11 b" in command("fit", "shipments.csv", "--returns=returns.csv", *words).out


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (CHARTS["no years"].replace(",,2", ",1,2"), {}, "Line 3, column 'Dec'.* before its first"),
        (CHARTS["lots"].replace(",,,4", ",,7,4"), {}, "Line 4, column 'Month 2'.* before its first"),
        (CHARTS["no years"].replace("140", "7"), {}, "Line 3, column 'Feb'.* 8 returns, but only 7"),
        (CHARTS["no years"].replace(",6", ",-6"), {}, "Line 3, column 'Feb'.* -6 is not a number of"),
        (CHARTS["no years"].replace(",6", ",x"), {}, "Line 3, column 'Feb': 'x' is not a number"),
        (CHARTS["no years"].replace("140", ""), {}, "Line 3, column 'Shipped'.* missing"),
        (chart("Jan,Feb,Mar", "Feb,Mar,May"), {}, "'May': it does not follow"),
        (chart("Jan,Feb,Mar", "Apr,May,Jun"), {}, "Line 2.* early returns are unknown"),
        ("Month,Sold,Jan,Feb,Mar\nJan,9,,1,\nFeb,9,,,", {}, "lag="),
        ("Sold,1,2,3\n9,0,1,0\n9,0,1,0\n9,0,0,0", {}, "calendar's periods or each shipment's own"),
        ("Month,Sold,1,2,3\nJan,99,1,2,3\nFeb,99,2,1,4\nMar,99,1,3,2", {}, "Every cell is filled"),
        (CHARTS["no years"], {"warranty": 2}, "Line 2, column 'Feb'.* after the end of its warranty"),
        ("Month,Sold,Jan,Feb,Mar\nJan,99,0,9,9\nFeb,99,0,0,9", {}, "lag="),
        ("Ship,Month1,Month2,Month3\n90,3,6,9\n90,*,*,2", {}, "Line 3, column 'Month2'.* would start here"),
        ("Month,Built,Sold,Jan,Feb\nJan,99,90,1,2\nFeb,99,80,,1", {}, "'Built' and 'Sold' could each"),
        (SHIPMENTS, {"returns": RETURNS.replace("Quantity", "Stk")}, "If 'Stk' holds the numbers"),
        ("plant,ship month,shipped,return month,returns\nA,2025-01,99,2025-01,3\nB,2025-01,99,2025-01,5", {}, "'plant' may part"),
        ("time,status\n1,F\n2,S", {"lag": 1}, "is for warranty data"),
        (SHIPMENTS, {"returns": RETURNS.replace("01,2025-02", "01,2024-12")}, "line 7.* before its"),
        (SHIPMENTS, {"returns": RETURNS.replace("2025-01,2025", "2023-01,2025")}, "line 7.* nothing"),
        (SHIPMENTS.replace("140", "7"), {"returns": RETURNS}, "line 6.* but only 7 units"),
        (SHIPMENTS, {"returns": "Return month,Quantity\n2025-01,2"}, "period of shipment"),
    ],
)  # fmt: skip
def test_faults_are_refused_by_cell(text, options, message):
    with pytest.raises(bl.InputError, match=message):
        bl.read(text, **options)


@pytest.mark.parametrize("header", ["hours,count,x1,x2", "time,qty,Jan,Feb"])
def test_a_table_of_lives_is_no_chart(header):
    sample = bl.read(f"{header}\n50,3,1.5,0.2\n90,7,2.5,0.4", ignore=header.split(",")[2:])
    assert sample.rows.lower.tolist() == [50, 90]


def test_numbered_covariates_are_no_periods():
    assert bl.read("n,x1,x2,hours\n5,1.5,2.2,200\n9,2.5,1.7,300").rows.lower.tolist() == [
        200,
        300,
    ]
