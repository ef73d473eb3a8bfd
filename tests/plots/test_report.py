import html
import os
import re
import shutil
import subprocess

import pytest

import bayeslife as bl
from tests.support import quietly, reference_fit

HOSTILE = "<script>alert(1)</script>$\\x$"


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    path = tmp_path_factory.mktemp("report") / "fans.html"
    reference_fit("generator_fans").report(path, ["B10", "R(8000)"], ["squared", "precautionary"])
    return path


def test_the_answer_comes_first_and_nothing_is_loaded(page):
    content = page.read_text()
    titles = ["Answer", "Plots", "Data", "Model and priors", "Diagnostics", "To run it again"]
    assert re.findall("<h2>(.*?)</h2>", content) == titles
    assert re.search(r"B10 is about <strong>3\d\d0 hours", content)
    assert all(
        source.startswith("data:") for source in re.findall(r'(?:src|href)="([^"]*)', content)
    )
    assert content.count("<img") == 8


def test_the_code_in_the_report_repeats_the_fit(page):
    scope = {}
    exec(html.unescape(re.search("<pre>(.*?)</pre>", page.read_text(), re.DOTALL)[1]), scope)
    assert scope["fit"].estimate("B10") == reference_fit("generator_fans").estimate("B10")


def test_a_users_text_stays_text(tmp_path):
    rows = "".join(f"{t},F,{HOSTILE}{t % 2}\n" for t in (3, 4, 7, 8, 11, 14))
    sample = bl.read(f"time,status,<b>a/b\n{rows}", unit=HOSTILE)
    fit = bl.fit(sample, covariates=["<b>a/b"], method="exact").at({"<b>a/b": f"{HOSTILE}1"})
    fit.report(tmp_path / "page.html")
    fit.save(tmp_path / "fit.nc")
    assert str(bl.load(tmp_path / "fit.nc")) == str(fit)
    for content in ((tmp_path / "page.html").read_text(), fit._repr_html_(), sample._repr_html_()):
        assert "<script" not in content
        assert "<b>" not in content


@pytest.mark.parametrize(
    "sample",
    [
        bl.Sample.type1([], 8, 1000),
        bl.Sample.records([9, 4, 1], "lower"),
        bl.Sample.complete([72] * 4),
    ],
)
def test_thin_data_get_a_report_with_its_warnings(sample, tmp_path):
    fit = quietly(bl.fit, sample, method="exact")
    quietly(fit.report, tmp_path / "page.html")
    content = html.unescape((tmp_path / "page.html").read_text())
    assert content.count("<img") == 8
    assert all(warning in content for warning in fit.warnings)


@pytest.mark.skipif(not shutil.which("chromium"), reason="Chromium is not installed")
@pytest.mark.parametrize("width", [1200, 360])
def test_in_a_browser_the_images_load_and_the_page_fits(page, tmp_path, width):
    frame = tmp_path / "frame.html"
    frame.write_text(
        f'<iframe width={width} height=900 src="{page.as_uri()}" onload="'
        "const page = this.contentDocument;"
        "document.title = [[...page.images].filter(image => image.naturalWidth).length,"
        'page.documentElement.scrollWidth <= page.documentElement.clientWidth]"></iframe>'
    )
    flags = [
        "headless",
        "disable-gpu",
        "disable-quic",
        "no-first-run",
        "disable-background-networking",
        "disable-component-update",
        "disable-sync",
        "allow-file-access-from-files",
        "dump-dom",
    ]
    flags += [
        f"user-data-dir={tmp_path / 'profile'}",
        *["no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0),
    ]
    words = [shutil.which("chromium"), *(f"--{flag}" for flag in flags), frame.as_uri()]
    assert (
        "<title>8,true</title>"
        in subprocess.run(words, capture_output=True, text=True, timeout=120).stdout
    )
