"""Races SciPy's solvers against ours on the diode. Its implicit ones are skipped: they need a dense Jacobian."""

from scipy.integrate import BDF, DOP853, RK23, RK45

import wigner_testbed as wt

diode = wt.Wigner("recine", {"run.t_end_fs": 50})
race = wt.compare(
    diode,
    methods=["imex3", "ark4", "rk4", "bs3", "dp5", RK23, RK45, DOP853, BDF],
    initial="central",
    budget=20,  # Seconds for one run: SciPy's solvers are judged by the clock.
    out="wigner-out/scipy-race",
)
print(race)
