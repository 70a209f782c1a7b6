"""Races that can be compared, scalings, and figures drawn again."""

import pytest
from scipy.integrate import RK45

import wigner_testbed as wt


def decay(rate=1.0):
    return wt.Problem("decay", lambda t, y: -rate * y, t_span=(0, 2), y0=[1.0, 2.0])


def test_a_race_by_work_repeats_with_methods_in_python(tmp_path):
    def race(name, rate):
        with pytest.warns(wt.WignerWarning, match="calls and steps alone"):
            return wt.compare(decay(rate), ["rk4", "bdf", RK45], accuracy=[1e-3, 1e-6], by="work", out=tmp_path / name)

    first, second = race("a", 1), race("b", 1)
    columns = ["accuracy", "rank", "method", "tol", "dt_fs", "work"]
    assert first.ranking[columns].equals(second.ranking[columns]) and first.text == second.text
    assert first.ranking["accuracy"].tolist() == [1e-3] * 3 + [1e-6] * 3
    assert set(wt.diff(tmp_path / "a", tmp_path / "b", check=True).table["change"]) == {"same"}

    race("c", 4)
    assert "worse" in set(wt.diff(tmp_path / "a", tmp_path / "c").table["change"])
    with pytest.raises(RuntimeError, match="got worse"):
        wt.diff(tmp_path / "a", tmp_path / "c", check=True)
    with pytest.raises(ValueError, match="at least one"):
        wt.compare(decay(), "rk4", accuracy=[])
