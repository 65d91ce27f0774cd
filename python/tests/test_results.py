"""What can be done with results."""

import copy
import json
import pickle

import numpy as np
import pytest

import quietfield as qf
from support import EXAMPLES, RATE, measured

AWKWARD = '=a/b, "<é>" $'


@pytest.fixture(scope="module")
def results():
    return qf.run(measured({"method": "nlms", "name": AWKWARD}, {"method": "nlms", "name": "2", "track_paths": True}))


def test_any_name_finds_its_filter_and_curve(results):
    for name in (AWKWARD, "2"):
        assert results.filters[name].shape == (3, 1, 16)
        assert results.curves[name]["to_s"][-1] == 1
        assert results.entry(name)["controller"] == name
    assert results.audio["before"].shape == (RATE, 2)
    assert results.tracked_paths["2"].shape[:2] == (2, 3)


def test_they_show_as_a_table(results):
    residual = f"{results.entry('2')['residual_db']:.2f}"
    assert AWKWARD in repr(results) and residual in repr(results)
    assert "&lt;é&gt;" in results._repr_html_() and f"<td>{residual}</td>" in results._repr_html_()


def test_a_long_table_is_cut_and_has_the_scenes_unit():
    results = qf.design(EXAMPLES / "starter.toml", {"narrowband.frequencies": range(200, 800, 10)})
    assert len(repr(results).splitlines()) < 50
    assert "Radiation (W/m)" in repr(results)
    assert results.entry("budget", 210)["frequency_hz"] == 210
    with pytest.raises(KeyError, match="frequency"):
        results.entry("budget")


def test_what_is_saved_runs_again(results, tmp_path):
    folder = results.save(tmp_path / "é 🔊", report=False)
    assert json.loads((folder / "summary.json").read_text(encoding="utf-8")) == results.summary
    assert not (folder / "report.html").exists()
    assert qf.run(folder / "scenario.resolved.toml").summary["results"] == results.summary["results"]


def test_the_report_has_figures(results, tmp_path):
    report = results.write_report(tmp_path / "report.html").read_text()
    assert "svg" in report and "&lt;" in report


def test_they_can_be_pickled_and_copied(results, tmp_path):
    twin = pickle.loads(pickle.dumps(results))
    assert twin.summary == results.summary
    np.testing.assert_array_equal(twin.curves["2"]["residual_db"], results.curves["2"]["residual_db"])
    with pytest.raises(ValueError, match="pickled"):
        twin.save(tmp_path)
    assert (copy.copy(results).save(tmp_path, report=False) / "summary.json").is_file()


def test_warnings_are_kept_and_issued():
    with pytest.warns(qf.QuietFieldWarning) as issued:
        results = qf.run({**measured({"method": "nlms", "watch": False}, duration=3), "model": {"reversed": [1, 2, 3]}})
    assert [str(warning.message) for warning in issued] == results.warnings
    assert issued[0].filename == __file__


def test_plots_draw_the_tables(results):
    pytest.importorskip("matplotlib")
    figure = results.plot()
    figure.canvas.draw()
    np.testing.assert_array_equal(figure.axes[0].lines[1].get_ydata(), results.curves["2"]["residual_db"])
    sweep = qf.run(EXAMPLES / "starter.toml", {"narrowband.iterations": 200})
    assert sweep.plot(300).axes[0].get_xlabel() == "Frame, at 300 Hz"
    assert qf.design(measured()).plot().axes[0].lines[0].get_label().startswith("limit on")
    with pytest.raises(ValueError, match="frequency"):
        sweep.plot(301)


def test_a_regions_trade_off_has_a_panel_of_its_own():
    pytest.importorskip("matplotlib")
    results = qf.design(EXAMPLES / "region.toml", {"narrowband.frequencies": 700})
    entry = results.entry(results.controllers[-1])
    points = [panel.lines[-1].get_ydata()[0] for panel in results.plot().axes]
    assert points == [entry["residual_db"], entry["region_residual_db"]]
