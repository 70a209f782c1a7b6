"""What a Problem can state, and what every front end must do alike."""

import ctypes
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy import LowLevelCallable, sparse
from scipy.integrate import BDF, LSODA, RK45, Radau

import wigner_testbed as wt

FIXED = ["rk4", "imex3", "buot-jensen-2", "etdrk4"]
ADAPTIVE = ["tsit5", "dp8", "rock4", "ark4", "bdf", "esdirk4", "exprb32", "radau5", "rodas5p", "ros23"]
ADAPTIVE += ["cvode-bdf", "cvode-adams", "arkode-ark4", RK45, BDF, Radau, LSODA]
POINTER = ctypes.POINTER(ctypes.c_double)
RATES = np.array([-1 + 3j, -2j])


def accurately(problem, method, **options):
    run = wt.solve(problem, method, **({"dt": 1e-3} if method in FIXED else {"tol": 1e-8}), **options)
    assert run.status == "ok", run.message
    return run


def waves(t):
    return np.array([1, 1j]) * np.exp(RATES * t + 1j * np.sin(t))


def slope_of_waves(t, y):
    return (RATES + 1j * np.cos(t)) * y


@pytest.mark.parametrize("method", FIXED + ADAPTIVE)
@pytest.mark.parametrize("span", [(0.5, 1.5), (1.5, 0.5)], ids=["forward", "backward"])
def test_a_complex_state_runs_either_way(method, span):
    run = accurately(wt.Problem("", slope_of_waves, span, waves(span[0]), stiff=RATES), method, times=[0.75, 1.25])
    assert run.t == span[1] and run.y == pytest.approx(waves(span[1]), abs=2e-5)
    assert run.states == pytest.approx(np.array([waves(0.75), waves(1.25)]), abs=2e-5)


@pytest.mark.parametrize("method", ["bdf", "cvode-bdf", "radau5", "rodas5p", "ark4", BDF])
def test_complex_matrices_run_backward(method):
    matrix, mass = np.array([[-1j, 2], [0, 1 + 1j]]), np.array([[2, 1j], [0, 1]])
    values, vectors = np.linalg.eig(np.linalg.solve(mass, matrix))
    options = {"jac": lambda t, y: sparse.csr_array(matrix), "mass": mass, "stiff": matrix}
    run = accurately(wt.Problem("", lambda t, y: matrix @ y, (1, 0), vectors.sum(axis=1), **options), method)
    assert run.y == pytest.approx(vectors @ np.exp(-values), abs=1e-5)


def test_a_complex_problem_races_backward_against_its_reference():
    problem = wt.Problem("waves", slope_of_waves, (2, 0), waves(2), error="norm")
    ranking = wt.compare(problem, ["tsit5", "bdf", RK45], measure="final", repeat=1).ranking.set_index("method")
    y = wt.solve(problem, "bdf", tol=ranking.loc["bdf", "tol"]).y
    assert (ranking["status"] == "ok").all()
    assert ranking.loc["bdf", "error"] == pytest.approx(np.linalg.norm(y - waves(0)) / 2**0.5, rel=0.01)


@pytest.mark.parametrize("method", FIXED + ADAPTIVE)
@pytest.mark.parametrize("span", [(0, 100), (100, 0)], ids=["forward", "backward"])
def test_max_step_keeps_every_method_from_stepping_over_a_pulse(method, span):
    problem = wt.Problem("", lambda t, y: [np.exp(-((t - 43) ** 2))], span, [1], max_step=0.5, stiff=[0])
    run = wt.solve(problem, method, **({} if method in FIXED else {"tol": 1e-7}))
    assert run.steps >= 200 and run.y == pytest.approx([1 + np.sign(span[1] - span[0]) * np.pi**0.5], abs=1e-3)


@pytest.mark.parametrize("method", ADAPTIVE)
def test_a_scale_for_each_component_resolves_a_small_one(method):
    problem = wt.Problem("", lambda t, y: [0, -5 * y[1]], (0, 1), [1, 1e-12], scale=[1, 1e-15], stiff=[0, -1])
    assert 1e12 * accurately(problem, method).y[1] == pytest.approx(np.exp(-5), rel=1e-4)


@pytest.mark.parametrize("is_function", [False, True])
def test_exact_takes_the_place_of_the_reference_unless_it_is_wrong(is_function):
    def error(off, **options):
        def solution(t):
            return [np.exp(-t) * (1 + off * t)]

        problem = wt.Problem("", lambda t, y: -y, (0, 1), [1], exact=solution if is_function else solution(1))
        return wt.compare(problem, ["rk4"], dt=0.01, repeat=1, **options).timings["error"][0]

    # No computed reference would be off by just this much.
    assert error(1e-5, measure="final") == pytest.approx(1e-5, rel=1e-3)
    assert error(1e-5, initial=[2.0]) < 1e-8
    for measure in ["final", "trajectory"]:
        with pytest.raises(wt.NoReferenceError, match="known answer"):
            error(0.1, measure=measure)


def test_each_measure_of_the_error_follows_its_formula():
    rates, start = np.array([-1.0, -4.0]), np.array([1, 1e-3])
    z = rates / 4
    y, exact = start * (1 + z + z**2 / 2 + z**3 / 6 + z**4 / 24) ** 4, start * np.exp(rates)
    for options, expected in [
        ({}, (y[1] - exact[1]) / start[1]),
        ({"error": "norm"}, np.linalg.norm(y - exact) / np.linalg.norm(exact)),
        ({"scale": [1, 1e-9]}, (y[1] - exact[1]) / exact[1]),
        ({"scale": 1e-4, "error": "components"}, (y[1] - exact[1]) / 1e-4),
        ({"error": lambda y, reference: abs(y[0] - reference[0])}, y[0] - exact[0]),
    ]:
        problem = wt.Problem("", lambda t, y: rates * y, (0, 1), start, exact=exact, **options)
        race = wt.compare(problem, ["rk4"], dt=0.25, measure="final", repeat=1)
        assert race.timings["error"][0] == pytest.approx(expected)


def test_a_problem_can_be_pickled():
    options = {"stiff": sparse.diags_array(RATES), "scale": [1, 2], "exact": waves, "max_step": 0.01}
    problem = wt.Problem("waves", slope_of_waves, (0, 1), waves(0), **options)
    copy = pickle.loads(pickle.dumps(problem))
    run = wt.solve(copy, "ark4")
    assert copy.name == "waves" and run.steps >= 100 and np.array_equal(run.y, wt.solve(problem, "ark4").y)


def test_an_override_may_be_a_list():
    assert "[1.0, 2.0]" in wt.Wigner("recine", {"run.snapshots_fs": np.array([1.0, 2.0])}).toml


def test_a_ctypes_function_without_a_restype_gets_advice():
    # The status is what a function that returns nothing may leave in the register.
    junk = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_double, POINTER, POINTER)(lambda t, y, out: 12345)
    with pytest.raises(RuntimeError, match="returned 12345.*restype = None"):
        wt.solve(wt.Problem("", junk, (0, 1), [1]))


def test_a_low_level_callable_may_hold_a_capsule():
    @ctypes.CFUNCTYPE(None, ctypes.c_double, POINTER, POINTER)
    def decay(t, y, out):
        out[0] = -y[0]

    new = ctypes.PYFUNCTYPE(ctypes.py_object, ctypes.c_void_p, ctypes.c_char_p, ctypes.c_void_p)
    signature = b"void (double, double *, double *)"
    capsule = new(("PyCapsule_New", ctypes.pythonapi))(ctypes.cast(decay, ctypes.c_void_p), signature, None)
    for fun in [LowLevelCallable(capsule), LowLevelCallable(decay)]:
        assert accurately(wt.Problem("", fun, (0, 1), [1]), "tsit5").y == pytest.approx([np.exp(-1)])


@pytest.mark.skipif(sys.platform != "linux", reason="limits the address space")
@pytest.mark.parametrize(
    ("size", "call"),
    [
        (20_000_000, "wt.solve(problem, 'bdf')"),
        (20_000_000, "wt.compare(problem, ['bdf'])"),
        (100_000, "wt.solve(problem, 'tsit5', times=np.linspace(0, 1, 9000))"),
    ],
)
def test_a_problem_too_large_for_the_memory_is_refused(size, call):
    code = f"""
import resource, numpy as np, wigner_testbed as wt
resource.setrlimit(resource.RLIMIT_AS, (3 << 30, 3 << 30))
problem = wt.Problem("", lambda t, y: -y, (0, 1), np.ones({size}))
try:
    {call}
except ValueError as refusal:
    print(refusal)
"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, timeout=60, check=False)
    assert (done.returncode, done.stderr) == (0, "") and "memory" in done.stdout


@pytest.mark.parametrize(("flags", "options"), [("", {}), ("--method bdf --tol 1e-5", {"method": "bdf", "tol": 1e-5})])
def test_solve_agrees_with_the_run_command(diode, flags, options):
    Path("case.toml").write_text(diode.toml)
    words = f"-m wigner_testbed run case.toml --initial central --out o {flags}".split()
    subprocess.run([sys.executable, *words], capture_output=True, check=True)
    assert np.array_equal(wt.solve(diode, initial="central", **options).y, np.load("o/final.npy"))


def test_the_record_of_a_race_holds_what_repeats_it():
    toml = pytest.importorskip("tomllib")
    problem = wt.Problem("mine", lambda t, y: -y, (0, 1), [1])
    wt.compare(problem, ["rk4", RK45], accuracy=1e-4, budget=7, repeat=1, out="o")
    record = toml.loads(Path("o/run.toml").read_text())["provenance"]
    options = record["options"]
    assert (options["methods"], options["accuracy"], options["budget"]) == (["rk4", "RK45"], 1e-4, 7)
    assert sys.platform != "linux" or (record["cpu_family"] and record["cpu_model"])
