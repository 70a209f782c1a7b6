"""Writes tests/fixtures/oracle/: small cases, and what the oracle makes of them.

Run it from anywhere, with numpy and scipy installed.
"""

from __future__ import annotations

from pathlib import Path

import numpy as np
from wigner import Array, Device, System

FOLDER = Path(__file__).resolve().parents[2] / "tests" / "fixtures" / "oracle"
ASYMMETRIC = Device(
    ((9.0, 0.0, 2e18), (2.5, 0.3, 0.0), (4.1, -0.05, 1e16), (1.7, 0.2, 0.0), (7.2, 0.02, 8e17)),
    radius=21.0, mass=0.08, permittivity=11.0, temperature=150.0,
)
# name: nz, nkz, nr, nkr, potential, bias, relaxation time, wall
CASES: dict[str, tuple[int, int, int, int, str, float, float | None, str]] = {
    "poisson": (13, 12, 3, 4, "poisson", 0.15, None, "mesa"),
    "barriers": (17, 10, 2, 6, "barriers", -0.1, None, "mesa"),
    "off": (9, 8, 4, 2, "off", 0.0, None, "mesa"),
    "one-shell": (16, 24, 1, 2, "poisson", 0.05, None, "mesa"),
    "scattering": (11, 14, 2, 4, "poisson", 0.1, 80.0, "mesa"),
    "slab": (10, 16, 3, 2, "poisson", 0.2, 200.0, "slab"),
    "many-kr": (3, 4, 5, 30, "poisson", 0.1, None, "slab"),
    "stride": (23, 12, 2, 4, "poisson", 0.12, 90.0, "slab"),
    "inner-layers": (19, 20, 2, 2, "barriers", 0.2, None, "mesa"),
    "long-stride": (7, 10, 1, 2, "barriers", -0.05, None, "mesa"),
    "absorber-off": (9, 8, 2, 2, "off", 0.1, None, "mesa"),
    "galerkin": (18, 12, 1, 2, "poisson", 0.1, 70.0, "mesa"),
    "galerkin-shells": (10, 8, 3, 6, "barriers", -0.15, None, "mesa"),
    "galerkin-slab": (12, 10, 3, 4, "poisson", 0.12, 90.0, "slab"),
}
# name: stride, absorber, what the bias falls across
OFFSETS: dict[str, tuple[int, float, str]] = {
    "stride": (3, 0.7, "device"),
    "inner-layers": (2, 1.5, "inner-layers"),
    "long-stride": (9, 4.0, "device"),
    "absorber-off": (2, 2.0, "device"),
    "galerkin": (2, 1.0, "device"),
    "galerkin-slab": (4, 0.5, "device"),
}
DURATION_FS, STEP_FS = 2.0, 0.25


def drift(name: str) -> str:
    return "galerkin" if name.startswith("galerkin") else "upwind"


def case_file(device: Device, name: str) -> str:
    nz, nkz, nr, nkr, potential, bias, tau, wall = CASES[name]
    layers = "".join(f"  {{ thickness_nm = {a}, band_edge_ev = {b}, donors_cm3 = {c} }},\n" for a, b, c in device.layers)
    scattering = f"relaxation_time_fs = {tau}\n" if tau else ""
    stride = absorber = ""
    if name in OFFSETS:
        stride = f"stride = {OFFSETS[name][0]}\n"
        absorber = f'absorber_per_fs = {OFFSETS[name][1]}\nbias_across = "{OFFSETS[name][2]}"\n'
    scheme = "" if drift(name) == "upwind" else f'drift = "{drift(name)}"\n'
    return (
        f"[device]\nradius_nm = {device.radius}\neffective_mass = {device.mass}\npermittivity = {device.permittivity}\n"
        f'temperature_k = {device.temperature}\nwall = "{wall}"\nlayers = [\n{layers}]\n\n'
        f"[grid]\nnz = {nz}\nnkz = {nkz}\nnr = {nr}\nnkr = {nkr}\n{stride}{scheme}\n"
        f'[physics]\npotential = "{potential}"\nbias_v = {bias}\n{scattering}{absorber}\n[run]\nt_end_fs = {DURATION_FS}\n'
    )


def arrays(device: Device, name: str, random: np.random.Generator) -> dict[str, Array]:
    nz, nkz, nr, nkr, potential, bias, tau, wall = CASES[name]
    offsets = OFFSETS.get(name, (1, 0.0, "device"))
    system = System(device, nz, nkz, nr, nkr, potential, bias, tau or np.inf, *offsets, drift(name))
    fermi = system.initial("fermi")
    # Any f0 will do, so it gets a negative and a nearly empty cell.
    f0 = fermi[0] * random.uniform(0.5, 1.5, fermi.shape[1:])
    f0[1] *= -1e-3
    f0[2] *= 1e-6
    system.f0 = np.broadcast_to(f0, fermi.shape) if tau else None
    system.outside = f0 if wall == "slab" else None
    f = fermi + 0.2 * fermi.max() * random.uniform(-1, 1, fermi.shape)
    current = system.current(f)
    starts = [system.initial(start) for start in ("pseudo-fermi", "central", "fermi")]
    return {
        "f0": f0,
        "states": np.stack([f, system.rhs(f), system.rk4(f, DURATION_FS, STEP_FS), *starts]),
        "fields": np.stack([1e21 * system.density(f), system.energy(f), (current[:, 1:] + current[:, :-1]) / 2]),
        "scalars": np.array([system.norm(f), system.mean_current(f)]),
    }


def main() -> None:
    random = np.random.default_rng(1)
    for name in CASES:
        folder = FOLDER / name
        folder.mkdir(parents=True, exist_ok=True)
        (folder / "case.toml").write_text(case_file(ASYMMETRIC, name))
        for label, values in arrays(ASYMMETRIC, name, random).items():
            np.save(folder / f"{label}.npy", values)


if __name__ == "__main__":
    main()
