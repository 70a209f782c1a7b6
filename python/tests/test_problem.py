import ctypes
import subprocess
import traceback
import weakref

import cffi
import numba
import numpy as np
import pytest
from scipy import sparse
from scipy.integrate import LSODA, RK45

import wigner_testbed as wt

METHODS = ["rk4", "tsit5", "rock4", "ark4", "imex3", "buot-jensen-2", "bdf", "esdirk4", "exprb32", RK45, LSODA]
METHODS += ["cvode-bdf", "cvode-adams", "cvode-adams-fp", "arkode-ark4"]
POINTER = ctypes.POINTER(ctypes.c_double)


def spring(fun=lambda t, y: [y[1], -y[0]], **options):
    return wt.Problem("spring", fun, **{"t_span": (0, 2), "y0": [1, 0], **options})


EXACT = pytest.approx([np.cos(2), -np.sin(2)], abs=1e-5)


@pytest.mark.parametrize("method", ["tsit5", "rock4", "bdf", "cvode-adams", RK45])
def test_a_tiny_state_that_starts_late_is_solved_to_the_tolerance(method):
    free = wt.Problem("", lambda t, y: y * np.cos(t), (3, 20), 1e-12)
    forced = wt.Problem("", lambda t, y: 1e-12 * np.cos(t), (3, 20), [0])
    for problem, exact in [(free, np.exp(np.sin(20) - np.sin(3))), (forced, np.sin(20) - np.sin(3))]:
        run = wt.solve(problem, method, tol=1e-8)
        assert (run.status, run.t) == ("ok", 20) and 1e12 * run.y[0] == pytest.approx(exact, rel=1e-5)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("after", [0, 25])
def test_an_exception_comes_out_as_itself(method, after):
    error, calls = LookupError("mine"), []

    def failing(t, y):
        calls.append(t)
        if len(calls) > after:
            raise error
        return [y[1], -y[0]]

    with pytest.raises(LookupError) as caught:
        wt.solve(spring(failing, stiff=[-1, -1]), method)
    assert caught.value is error and len(calls) == after + 1
    assert "failing" in [frame.name for frame in traceback.extract_tb(error.__traceback__)]


def test_every_callback_of_a_race_can_raise():
    def fail(*_):
        raise ZeroDivisionError

    for options in [{"fun": fail}, {"jac_vec": fail}, {"stiff": (fail, fail)}]:
        with pytest.raises(ZeroDivisionError):
            wt.compare(spring(**options), ["cvode-bdf", "ark4"])
    assert wt.solve(spring(), "tsit5").y == EXACT


@pytest.mark.parametrize("method", ["tsit5", "bdf", "cvode-bdf", RK45])
def test_a_callback_may_keep_and_change_its_argument(method):
    kept, out = [], np.empty(2)

    def vandal(t, y):
        out[:] = y[1], -y[0]
        kept.append(y)
        for old in kept[-5:]:
            old[:] = np.nan
        return out

    run = wt.solve(spring(vandal), method, tol=1e-8)
    assert run.y == EXACT and run.rhs_evals == len(kept)


def test_a_wrong_result_is_named():
    for result, error, cause in [
        ([1.0, 2.0, 3.0], ValueError, r"\(3,\).*\(2,\)"),
        (1.0, ValueError, r"\(\).*\(2,\)"),
        ([1j, 0.0], TypeError, "complex"),
        (np.array([1j, 0]), TypeError, "complex"),
        (None, TypeError, "None"),
        (["1", "2"], TypeError, "real numbers"),
    ]:
        with pytest.raises(error, match=cause):
            wt.solve(spring(lambda t, y, result=result: result), "rk4")
    for options in [{"y0": []}, {"y0": [np.nan]}, {"t_span": (2, 2)}, {"scale": 0}, {"bounds": ([0] * 3, None)}]:
        with pytest.raises(ValueError, match=next(iter(options))[:5]):
            spring(**options)


def test_a_state_keeps_its_shape_and_stops_keep_their_order():
    problem = wt.Problem("", lambda t, y: -y @ np.diag([1, 2, 3]), (0, 1), np.ones((2, 3), order="F"))
    run = wt.solve(problem, "dp5", tol=1e-9, times=[1, 0.5])
    assert run.states[1] == pytest.approx(np.exp([[-0.5, -1, -1.5]] * 2)) and np.array_equal(run.states[0], run.y)


def test_bounds_jumps_and_a_jacobian_are_used():
    assert "bounds" in wt.solve(spring(bounds=([0, -1], None)), "tsit5").message
    pulse = wt.Problem("", lambda t, y: [1e4 * (0.5 <= t < 0.5001)], (0, 1), [1], discontinuities=[0.5, 0.5001])
    assert [wt.solve(pulse, method).y[0] for method in ["rk4", "bdf", RK45]] == pytest.approx([2, 2, 2])
    run = wt.solve(spring(jac_vec=lambda t, y, v: [v[1], -v[0]]), "esdirk4", tol=1e-8)
    assert run.y == EXACT and run.jac_vecs > 0


@pytest.mark.parametrize("method", ["ark4", "imex3", "buot-jensen-2", "ars443"])
def test_a_stiff_part_lifts_the_limit_on_the_step(method):
    rates = np.array([-1e4, -1.0])
    pair = (lambda x: rates * x, lambda a, x: x / (1 - a * rates))
    for stiff in [rates, np.diag(rates), sparse.diags(rates), pair]:
        problem = wt.Problem("", lambda t, y: rates * y + [0, np.cos(t)], (0, 2), [0, 0.5], stiff=stiff)
        assert wt.solve(problem, method, dt=0.01).y == pytest.approx([0, (np.cos(2) + np.sin(2)) / 2], abs=1e-4)


@pytest.mark.parametrize("method", ["ark3", "ark4", "imex3", "ars443"])
def test_a_stiff_part_may_be_a_nonlinear_function_with_args(method):
    def pull(t, y, rate):
        return -rate * (y**3 - (2 + np.sin(t)) ** 3)

    problem = wt.Problem("", lambda t, y, rate: pull(t, y, rate) + np.cos(t), (0, 2), [2.0], args=(1e5,), stiff=pull)
    assert wt.solve(problem, method, dt=0.02).y == pytest.approx([2 + np.sin(2)], abs=1e-3)


@pytest.fixture
def library(tmp_path):
    source = """
    void spring(double t, double *y, double *out) { out[0] = y[1]; out[1] = -y[0]; y[0] = 0; }
    void product(double t, double *y, double *v, double *out) { out[0] = v[1]; out[1] = -v[0]; }
    int refuse(double t, double *y, double *out, int n) { return n; }
    """
    subprocess.run(["cc", "-shared", "-fPIC", "-xc", "-", "-o", tmp_path / "s.so"], input=source, text=True, check=True)
    return str(tmp_path / "s.so")


def test_compiled_callbacks(library):
    plain, ffi = ctypes.CDLL(library), cffi.FFI()
    plain.spring.argtypes, plain.spring.restype = [ctypes.c_double, POINTER, POINTER], None
    plain.refuse.argtypes = [ctypes.c_double, POINTER, POINTER, ctypes.c_int]
    ffi.cdef("void spring(double, const double *, double *); void product(double, double *, double *, double *);")
    other = ffi.dlopen(library)

    @numba.cfunc("void(float64, CPointer(float64), CPointer(float64))")
    def jitted(t, y, out):
        out[0], out[1] = y[1], -y[0]

    for fun in [plain.spring, other.spring, jitted]:
        assert wt.solve(spring(fun, jac_vec=other.product), "bdf", tol=1e-9).y == EXACT
    with pytest.raises(RuntimeError, match="returned 2"):
        wt.solve(spring(plain.refuse))
    for undeclared in [plain.product, other.product]:
        with pytest.raises(TypeError, match="double t"):
            spring(undeclared)
    assert "callable" not in wt.compare(spring(jitted), ["rk4", "tsit5"]).verdict
    assert "Python callable" in wt.compare(spring(), ["rk4", "tsit5"], measure="final").verdict


def test_args_reach_every_function_of_the_state():
    options = {"args": [2.0], "jac": lambda t, y, k: [[-k]], "jac_vec": lambda t, y, v, k: -k * v}
    assert wt.solve(wt.Problem("", lambda t, y, k: -k * y, (0, 1), [1], **options), tol=1e-9).y == pytest.approx(
        np.exp(-2)
    )


@pytest.mark.parametrize(
    "spoil", [lambda y: y.resize(5, refcheck=False), lambda y: y.setflags(write=False), weakref.ref]
)
def test_a_state_whose_form_was_changed_is_not_passed_again(spoil):
    def slope(t, y):
        assert y.shape == (2,) and y.flags.writeable and not weakref.getweakrefcount(y)
        result = [y[1], -y[0]]
        kept.append(spoil(y))
        return result

    kept = []
    assert wt.solve(spring(slope), "tsit5").y == EXACT


def test_a_function_that_never_returns_yields_to_the_time_limit():
    def slope(t, y):
        while t > 1:
            pass
        return [y[1], -y[0]]

    with pytest.raises(RuntimeError, match="time limit"):
        wt.compare(spring(slope), time_limit=0.1)
