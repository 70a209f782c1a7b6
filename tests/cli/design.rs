//! `wigner design`.

use crate::harness::{SMALL, Sandbox};

const BRIEF: &str = "--attempts 3 --rounds 1";

#[test]
fn a_designed_method_shows_its_order_on_another_problem() {
    let sandbox = Sandbox::new();
    for (order, shape) in [(1, "--stages 1"), (2, "--stages 3 --imex"), (3, "--stages 5 --imex"), (4, "--stages 6")] {
        sandbox.ok(&format!("design {SMALL} --initial central --order {order} {shape} {BRIEF} --out mine"));
        sandbox.ok("method mine/method.toml --out analysis");
        assert_eq!(sandbox.column("analysis/method.csv", "order"), [f64::from(order)]);
        sandbox.ok("order forced --method mine/method.toml --out order");
        let observed = sandbox.column("order/order.csv", "observed_order")[0];
        assert!(observed > f64::from(order) - 0.2, "{shape}: {observed}");
    }
}

#[test]
fn a_method_for_diffusion_is_stable_far_along_the_real_axis() {
    let sandbox = Sandbox::new();
    sandbox.ok("design brusselator --set run.t_end_fs=0.1 --order 2 --stages 5 --attempts 4 --rounds 0 --out mine");
    // No polynomial of order 2 is stable beyond 0.82·s², and Heun's method reaches 5 in five stages. The search gives
    // up some of the gap for a smaller error. A ripple above 1 would end the interval at 8.
    let reach = sandbox.column("mine/method.csv", "real_interval")[0];
    assert!((12.0..20.5).contains(&reach), "{reach}");
}

#[test]
fn the_seed_and_not_the_threads_decides_the_file() {
    let sandbox = Sandbox::new();
    let [one, three, other] = ["--threads 1", "--threads 3", "--seed 5"].map(|flag| {
        sandbox.ok(&format!("design {SMALL} --order 2 --stages 4 --imex --name mine {BRIEF} {flag} --out o"));
        sandbox.read("o/method.toml")
    });
    assert_eq!(one, three);
    assert!(one != other && one.starts_with("name = \"mine\""));
    sandbox.ok(&format!("run {SMALL} --method o/method.toml --tol 1e-4 --out run"));
}

#[test]
fn what_cannot_be_designed_is_refused() {
    let sandbox = Sandbox::new();
    for (words, cause) in [
        ("--order 4 --stages 3", "at least 4 stages"),
        ("--order 5 --stages 5", "at least 6 stages"),
        ("--order 0 --stages 3", "--order"),
        ("--order 2 --stages 25", "--stages"),
        ("--order 2 --stages 3 --accuracy 0", "--accuracy"),
        ("--order 2 --stages 3 --name RK4", "taken"),
        ("--order 2 --stages 3 --set run.t_end_fs=0", "end time"),
        ("hires --order 2 --stages 3 --imex", "parts"),
    ] {
        sandbox.fails(&format!("design {words} --out o"), 2, &[cause]);
        assert!(!sandbox.path("o").exists(), "{words}");
    }
    sandbox.fails("design forced --order 4 --stages 4 --imex --attempts 2 --out o", 1, &["more stages"]);
}
