import inspect
import os
import re
import runpy
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import pytest

import wigner_testbed as wt

ROOT = Path(__file__).parents[2]


def python(code):
    return subprocess.Popen([sys.executable, "-c", code], stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)


@pytest.mark.parametrize("page", ["README.md", "docs/tasks.md", "docs/python.md"])
def test_the_manual_runs(page):
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / page).read_text(encoding="utf-8"), re.DOTALL)
    names = {}
    exec("\n".join(blocks), names)  # noqa: S102
    reached = names["race"].ranking["status"] == "ok"
    assert reached.all() if page == "docs/python.md" else reached.any()


def test_the_links_of_the_manual_lead_somewhere():
    def prose(page):
        return re.sub(r"```.*?```", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)

    def anchors(page):
        headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
        return [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]

    for page in [*ROOT.glob("*.md"), *ROOT.glob("*/*.md")]:
        for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", prose(page)):
            target = page.parent / path if path else page
            assert target.exists() and (not anchor or anchor in anchors(target)), f"{page}: {path}#{anchor}"


def test_the_example_runs():
    ranking = runpy.run_path(str(ROOT / "examples/scipy_race.py"))["race"].ranking.set_index("method")
    # SciPy's RK23 is our bs3.
    assert ranking.loc["RK23", "rhs_evals"] == pytest.approx(ranking.loc["bs3", "rhs_evals"], rel=0.3)


def test_the_stubs_match_the_module_and_everything_public_has_a_docstring():
    Path("mypy.ini").write_text("[mypy]\nignore_missing_imports = True\n")
    words = [sys.executable, "-m", "mypy.stubtest", "--mypy-config-file", "mypy.ini", "wigner_testbed._native"]
    checked = subprocess.run(words, capture_output=True, text=True, check=False)
    assert checked.returncode == 0, checked.stdout
    for item in (getattr(wt, name) for name in wt.__all__):
        methods = [member for name, member in inspect.getmembers(item, inspect.isfunction) if name[0] != "_"]
        assert all(each.__doc__ for each in [item, *methods]), item


def test_the_program_is_installed():
    program = Path(sys.executable).with_name("wigner")
    subprocess.run([program, "run", "forced", "--out", "o"], capture_output=True, check=True)
    assert 'command = "wigner run forced --out o"' in Path("o/run.toml").read_text()
    refused = subprocess.run([program, "run", "nothing"], capture_output=True, text=True, check=False)
    assert refused.returncode == 2 and refused.stderr.startswith("error: unknown case")


@pytest.mark.parametrize("copies", ["OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "SLURM_STEP_NUM_TASKS"])
def test_the_program_has_no_mpi_and_refuses_to_be_one_of_several_copies(copies):
    def start(words, **variables):
        command = [Path(sys.executable).with_name("wigner"), *words.split()]
        return subprocess.run(command, env={**os.environ, **variables}, capture_output=True, text=True, check=False)

    refused = start("run forced --out copy", **{copies: "2"})
    assert refused.returncode == 2 and "--features mpi" in refused.stderr and not Path("copy").exists()
    assert start("list", **{copies: "2"}).returncode == 0
    assert start("run forced --out copy", **{copies: "1"}).returncode == 0
    assert start("run forced --out copy", **{copies: "2"}, WIGNER_ALONE="1").returncode == 0


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_no_signal_handler_is_installed():
    code = """
caught = lambda: [line for line in open("/proc/self/status") if line.startswith("SigCgt")]
import threading; threading.Thread().start()
before = caught()
import wigner_testbed as wt
wt.method("rk4"), wt.solve("forced")
assert caught() == before
"""
    process = python(code)
    assert process.wait() == 0, process.stderr.read()


@pytest.mark.parametrize(
    "call",
    [
        "wt.solve('recine', 'rk4', dt=1e-4)",
        "wt.compare('recine', [RK45], overrides={'run.t_end_fs': 2}, tol=1e-13, repeat=1000)",
        "wt.sweep('jensen-buot', to=0.4, step=0.001, hold=1e5, grid='case')",
        "wt.solve(wt.Problem('', lambda t, y: -y, (0, 1), [1]), 'rk4', dt=2e-8)",
        "wt.solve(wt.Problem('', lambda t, y: time.sleep(600), (0, 1), [1]), 'cvode-bdf')",
    ],
)
def test_ctrl_c_raises_and_the_next_call_works(call):
    process = python(f"""
import signal, time, wigner_testbed as wt
from scipy.integrate import RK45
signal.signal(signal.SIGINT, signal.default_int_handler)
try:
    print("begun", flush=True)
    {call}
except KeyboardInterrupt:
    print(wt.solve("forced").status)
""")
    assert process.stdout.readline() == "begun\n"
    time.sleep(0.7)
    process.send_signal(signal.SIGINT)
    try:
        assert process.communicate(timeout=30)[0] == "ok\n"
    finally:
        process.kill()


def test_long_work_lets_other_threads_run_and_shows_its_progress(capsys):
    worker = threading.Thread(target=lambda: wt.solve("recine", "rk4", dt=1e-4, budget=1.5, threads=1))
    worker.start()
    turns = 0
    while worker.is_alive():
        time.sleep(0.001)
        turns += 1
    assert turns > 100 and "% rk4" in capsys.readouterr().err
