import io

import pandas as pd
import pytest
from matplotlib.figure import Figure

import bayeslife as bl

TABLE = bl.study(
    "exponential",
    truth={"rate": [1, 2]},
    priors={"rate": ["gamma(1, 1)", "quasi(1)"]},
    plans=["complete(20)", "complete(5)"],
    losses=["weighted", "squared"],
    replications=200,
)


def test_wide_keeps_the_studys_order_and_numbers():
    wide = bl.studies.wide(TABLE)
    assert list(wide.columns) == ["mle", "weighted", "squared"]
    assert wide.index[0] == ("rate=1", "rate", "complete(20)", "", "mean")
    row = TABLE.iloc[-1]
    assert wide.loc[(row.parameters, "rate", row.plan, row.prior, "mse"), "squared"] == row.mse


@pytest.mark.parametrize("layout", ["to_text", "to_markdown", "to_latex"])
def test_every_mse_is_printed(layout):
    printed = getattr(bl.studies, layout)(TABLE)
    assert all(f"{mse:#.4g}" in printed for mse in TABLE.mse)


def test_csv_round_trips():
    assert list(pd.read_csv(io.StringIO(bl.studies.to_csv(TABLE))).bias) == pytest.approx(
        list(TABLE.bias)
    )


def test_a_users_names_stay_text():
    table = TABLE.replace({"estimator": {"squared": "=1+1\x1b[2J|<b>_\\input{x}%"}})
    for csv in (bl.studies.to_csv(table), bl.studies.to_csv(bl.studies.wide(table))):
        assert ",'=1+1" in csv
        assert ",=" not in csv
    assert "\x1b" not in bl.studies.to_text(table)
    assert r"\|\<b\>\_" in bl.studies.to_markdown(table)
    assert r"\_\textbackslash{}input\{x\}\%" in bl.studies.to_latex(table)


def test_plot_shows_mse_against_sample_size():
    first, _ = bl.studies.plot(TABLE, Figure()).axes
    mle = TABLE[(TABLE.estimator == "mle") & (TABLE.parameters == "rate=1")]
    assert first.lines[0].get_xydata().tolist() == mle[["n", "mse"]].values[::-1].tolist()
