"""Races that can be compared, scalings, and figures drawn again."""

import numpy as np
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


def heat(n):
    def slope(t, y):
        return (n + 1) ** 2 * (np.diff(y, 2, prepend=0, append=0))

    return wt.Problem("heat", slope, t_span=(0, 0.1), y0=np.sin(np.pi * np.arange(1, n + 1) / (n + 1)) + 0.1)


def test_a_function_of_the_size_is_scaled_and_drawn(tmp_path):
    found = wt.scale(heat, np.array([15, 31, 63]), ["rk4", "bdf"], by="work", measure="final", out=tmp_path)
    assert found.table["value"].tolist() == found.table["unknowns"].tolist() == [15, 15, 31, 31, 63, 63]
    exponents = found.exponents.set_index("method")["work_exponent"]
    # The spectrum reaches -4 (n + 1)², which sets the explicit steps. Only the solves of BDF grow, and as n at most.
    assert exponents["rk4"] == pytest.approx(2, abs=0.2) and exponents["bdf"] < 1

    figures = wt.report(tmp_path, "rk4")
    assert figures.files["scale.pdf"].startswith(b"%PDF") and "rk4" in figures.tex and "bdf" not in figures.tex
    assert figures.svg.startswith("<svg") and figures.out is None
    assert "Mine" in wt.report(tmp_path, title="Mine", width=7).svg
    with pytest.raises(ValueError, match="--trials is for"):
        wt.report(tmp_path, trials=True)


def test_a_case_is_scaled_by_its_keys_with_any_entrant():
    keywords = {"vary": {"problem.n": [6, 8]}, "overrides": {"run.t_end_fs": 0.5}, "repeat": 1}
    found = wt.scale("brusselator", methods=["rock4", RK45], **keywords)
    assert found.table["unknowns"].tolist() == [72, 72, 128, 128] and set(found.table["status"]) == {"ok"}
    for arguments, message in [((heat,), "list of sizes"), ((heat, [4]), "at least two"), (("hires", [1, 2]), "vary")]:
        with pytest.raises(ValueError, match=message):
            wt.scale(*arguments)


def test_a_file_of_the_users_is_replaced_only_by_force(tmp_path):
    (tmp_path / "report.html").write_text("mine")
    with pytest.raises(ValueError, match="report.html of your own"):
        wt.compare(decay(), "rk4", out=tmp_path)
    assert wt.compare(decay(), "rk4", out=tmp_path, force=True).out == tmp_path
    assert "rk4 wins" in (tmp_path / "report.html").read_text()
