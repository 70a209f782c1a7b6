import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy import io, sparse
from scipy.integrate import BDF

import wigner_testbed as wt

ROOT = Path(__file__).parents[2]
KEYS = '[problem]\nlibrary = "linear.so"\nt_span = [0, 1]\ninitial = "start.npy"\n'


def build(*flags):
    source = ROOT / "tests/fixtures/libraries/linear.c"
    subprocess.run(["cc", "-shared", "-fPIC", *flags, source, "-o", "linear.so", "-lm"], check=True)


def solution(t):
    return pytest.approx([np.exp(-t) + np.exp(-3 * t), -np.exp(-3 * t), 0], abs=1e-7)


def test_a_problem_file_is_a_case_and_its_library_can_be_rebuilt():
    np.save("start.npy", [2, -1, 0])
    io.mmwrite("mass.mtx", sparse.diags_array([2.0, 2.0, 2.0]))
    Path("p.toml").write_text(KEYS + 'rhs = "slope"')
    build()
    assert wt.solve("p.toml", tol=1e-10).y == solution(1)
    assert wt.solve(Path("p.toml"), tol=1e-10, overrides={"problem.mass": "mass.mtx"}).y == solution(0.5)
    assert wt.solve("p.toml", tol=1e-10, initial=[1, 0, 0]).y[0] == pytest.approx(np.exp(-1))
    assert wt.order("p.toml", "ros23").table["observed_order"][0] == pytest.approx(2, abs=0.2)
    build("-DRATE=2")
    assert wt.solve("p.toml", tol=1e-10).y == solution(2)
    for needs_a_device in (wt.Wigner, wt.steady):
        with pytest.raises(ValueError, match="needs a device"):
            needs_a_device("p.toml")


def test_a_start_keeps_its_shape_and_a_complex_one_its_type():
    Path("p.toml").write_text(KEYS + 'rhs = "spiral"')
    build()
    start, turn = np.array([1, 2j]), np.exp(-1 + 5j)
    np.save("start.npy", start)
    assert wt.solve("p.toml", "dp8", tol=1e-10).y == pytest.approx(turn * start)
    np.save("start.npy", np.asfortranarray(start.view(float).reshape(2, 2)))
    assert wt.solve("p.toml", "dp8", tol=1e-10).y == pytest.approx((turn * start).view(float).reshape(2, 2))


def test_a_library_of_the_test_set_races_against_scipy():
    subprocess.run(["gfortran", "-shared", "-fPIC", ROOT / "examples/foreign/rod.f", "-o", "rod.so"], check=True)
    race = wt.compare("rod.so", ["radau5", BDF], accuracy=1e-4, repeat=1)
    assert list(race.ranking["status"]) == ["ok", "ok"] and race.timings["correct_digits"].max() > 4


def test_a_library_that_never_returns_yields_to_the_time_limit_and_to_ctrl_c():
    np.save("start.npy", [2, -1, 0])
    Path("p.toml").write_text(KEYS + 'rhs = "hangs"')
    build()

    def start(call):
        words = [sys.executable, "-c", f"import wigner_testbed as wt; wt.{call}"]
        return subprocess.Popen(words, stderr=subprocess.PIPE, text=True)

    with start("compare('p.toml', time_limit=0.1)") as limited, start("solve('p.toml')") as interrupted:
        assert interrupted.stderr.readline() == "hanging\n"
        interrupted.send_signal(signal.SIGINT)
        assert "KeyboardInterrupt" in interrupted.communicate(timeout=60)[1]
        assert "RuntimeError: the time limit has passed, and hangs in linear.so" in limited.communicate(timeout=60)[1]
