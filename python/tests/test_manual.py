"""The Python of the manual runs, from top to bottom, and its assertions hold."""

import re

import pytest

import quietfield as qf
from support import ROOT


def test_each_example_that_runs_has_its_picture():
    gallery = (ROOT / "docs" / "examples.md").read_text()
    assert set(re.findall(r"images/examples/(.+)\.png", gallery)) == set(qf.examples()) - {"live", "rig"}


def follow(page):
    manual = ROOT / "docs" / page
    text = manual.read_text()
    names = {}
    for block in re.finditer(r"^```python\n(.*?)^```", text, re.DOTALL | re.MULTILINE):
        lines_before = "\n" * text.count("\n", 0, block.start(1))
        exec(compile(lines_before + block[1], manual, "exec"), names)
    return names


def test_the_loop_for_orders_runs():
    assert follow("feedback.md")["errors"][-100:].std() < 0.01


def test_the_manual_runs(tmp_path, monkeypatch):
    pytest.importorskip("matplotlib")
    monkeypatch.chdir(tmp_path)
    names = follow("python.md")
    assert (tmp_path / "results" / "first" / "report.html").is_file()
    assert names["comparison"].entry("block fxlms")["residual_db"] < -10
