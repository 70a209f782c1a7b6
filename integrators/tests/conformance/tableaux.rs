//! The analysis of a tableau, against NodePy 1.1.1 and closed forms.

use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};
use wigner_integrators::*;

fn analyse(text: &str) -> Analysis {
    registry::parse("mine", text).unwrap_or_else(|error| panic!("{error}\n{text}")).tableau().unwrap().analyse()
}

fn built_in(name: &str) -> Tableau {
    registry::find(name).unwrap().tableau().unwrap().clone()
}

fn tableaux() -> impl Iterator<Item = (&'static str, Tableau)> {
    registry::all().into_iter().filter_map(|method| Some((method.info().name, method.tableau()?.clone())))
}

/// A file of a tableau without its claim, with each coefficient that is not 0 rewritten by its key, row and value.
fn rewritten(tableau: &Tableau, mut rule: impl FnMut(&str, f64) -> String) -> String {
    let mut key = "";
    let file = tableau.to_toml("mine");
    let line = |line| {
        let line: &str = line;
        key = line.split_once(" = ").map_or(key, |(key, _)| key);
        let Some((head, list)) = line.split_once('[').filter(|(_, list)| list.contains(']') && line != "[stiff]")
        else {
            return if key == "order" || key == "summary" { String::new() } else { format!("{line}\n") };
        };
        let (items, tail) = list.split_once(']').unwrap();
        let item = |item: &str| {
            let (top, bottom) = item.trim_matches('"').split_once('/').unwrap_or((item.trim_matches('"'), "1"));
            let value = top.parse::<f64>().unwrap() / bottom.parse::<f64>().unwrap();
            if value == 0.0 { "0".into() } else { rule(key, value) }
        };
        format!("{head}[{}]{tail}\n", items.split_terminator(", ").map(item).collect::<Vec<_>>().join(", "))
    };
    file.lines().filter(|line| !line.starts_with("summary")).map(line).collect()
}

#[track_caller]
fn assert_figures(found: &Analysis, expected: [f64; 3], share: f64) {
    for (value, expected) in
        [found.error_constant, found.real_interval, found.imaginary_interval].into_iter().zip(expected)
    {
        assert!(value == expected || (value / expected - 1.0).abs() < share, "{found:?}: not {expected}");
    }
}

#[test]
fn constants_and_intervals_are_nodepys() {
    assert_figures(&built_in("rk4").analyse(), [1.45046e-2, 2.78529, 8f64.sqrt()], 1e-5);
    assert_figures(&built_in("ssprk33").analyse(), [7.21688e-2, 2.51275, 1.73205], 1e-5);
    assert_figures(&built_in("dp5").analyse(), [3.99080e-4, 3.30657, 0.99719], 1e-5);
    let tr_bdf2 = analyse("a = [[], [1/4, 1/4], [1/3, 1/3, 1/3]]\nb = [1/3, 1/3, 1/3]");
    assert_figures(&tr_bdf2, [5.89256e-2, f64::INFINITY, f64::INFINITY], 1e-5);
    assert!(tr_bdf2.l_stable && tr_bdf2.stiffly_accurate);
}

#[test]
fn rounding_hides_neither_instability_nor_stability_on_the_imaginary_axis() {
    assert_figures(&analyse("a = [[]]\nb = [1]"), [0.5, 2.0, 0.0], 1e-9);
    assert_figures(&analyse("a = [[], [1]]\nb = [0.5, 0.5]"), [5f64.sqrt() / 12.0, 2.0, 0.0], 1e-9);
    for neutral in ["a = [[0.5]]\nb = [1]", "a = [[], [0.5, 0.5]]\nb = [0.5, 0.5]"] {
        let found = analyse(neutral);
        assert!(found.order == 2 && found.a_stable && !found.l_stable, "{found:?}");
    }
    // The θ-method is stable up to 2/(1 − 2θ).
    let theta = analyse("a = [[0.49]]\nb = [1]");
    assert_figures(&theta, [0.01, 100.0, 0.0], 1e-9);
    assert!(!theta.a_stable && analyse("a = [[1]]\nb = [1]").l_stable);
}

#[test]
fn a_chebyshev_polynomial_that_touches_1_keeps_its_whole_interval() {
    // Euler steps whose lengths are the reciprocals of the roots of T₆(1 + z/36).
    let root = |k: u32| 36.0 * (1.0 - (f64::from(2 * k + 1) * std::f64::consts::PI / 12.0).cos());
    let steps: Vec<f64> = (0..6).map(|k| 1.0 / root(k)).collect();
    let rows: Vec<_> = (0..6).map(|k| &steps[..k]).collect();
    assert!((analyse(&format!("a = {rows:?}\nb = {steps:?}")).real_interval - 72.0).abs() < 1e-9);
}

#[test]
fn the_built_in_implicit_halves_are_l_stable_and_the_pairs_are_found() {
    for name in ["ars222", "ars443", "ark3", "ark4", "ark5", "tr-bdf2", "esdirk4"] {
        assert!(built_in(name).analyse().l_stable, "{name}");
    }
    for (name, embedded, reuses) in [("bs3", 2, true), ("tsit5", 4, true), ("dp8", 7, false), ("ark5", 4, false)] {
        let found = built_in(name).analyse();
        assert_eq!((found.embedded_order, found.first_same_as_last), (Some(embedded), reuses), "{name}");
    }
}

#[test]
fn eight_digits_change_no_order_and_hardly_a_figure() {
    for (name, tableau) in tableaux() {
        let exact = tableau.analyse();
        for digits in [|_: &str, x: f64| format!("{x:.7e}"), |_: &str, x: f64| format!("{x:.8}")] {
            let found = analyse(&rewritten(&tableau, digits));
            let kind = |found: &Analysis| (found.order, found.embedded_order, found.a_stable, found.l_stable);
            assert_eq!(kind(&found), kind(&exact), "{name}");
            assert_figures(&found, [exact.error_constant, exact.real_interval, exact.imaginary_interval], 0.01);
        }
    }
}

#[test]
fn a_perturbed_coefficient_lowers_the_order() {
    let mut random = SmallRng::seed_from_u64(7);
    for (name, tableau) in tableaux() {
        let exact = tableau.analyse();
        let mut count = 0;
        rewritten(&tableau, |key, _| {
            count += usize::from(key == "a");
            "1".into()
        });
        for _ in 0..4 {
            let (mut left, change) =
                (random.random_range(0..count) as isize, 10f64.powf(random.random_range(-6.0..-2.0)));
            let text = rewritten(&tableau, |key, value| {
                left -= isize::from(key == "a");
                format!("{:?}", if key == "a" && left == -1 { value + change } else { value })
            });
            let found = registry::parse("mine", &text).unwrap().info().order.unwrap();
            // A stage that only the estimate uses cannot lower the order of the result.
            let embedded_falls = || analyse(&text).embedded_order < exact.embedded_order;
            let unused_row = exact.first_same_as_last && exact.embedded_order.is_none();
            assert!(found < exact.order || embedded_falls() || unused_row, "{name}:\n{text}");
        }
    }
}

#[test]
fn two_good_halves_can_fail_a_coupling_condition() {
    // Heun's method and the implicit midpoint rule are each of order 2.
    let pair = "a = [[], [1]]\nb = [1/2, 1/2]\n[stiff]\na = [[], [0, 1/2]]\nb = [0, 1]";
    assert_eq!(analyse(pair).order, 1);
    let refusal = registry::parse("mine", format!("order = 2\n{pair}")).unwrap_err().to_string();
    assert!(
        refusal.contains("line 1") && refusal.contains("Σ b_stiff·c = 1/2 of order 2 fails by 5.00e-1"),
        "{refusal}"
    );
}

#[test]
fn extrapolated_euler_steps_show_orders_up_to_ten() {
    for order in [3, 9, 10] {
        // Chain n takes n steps, and its result has the weight Πₘ n/(n − m).
        let (mut a, mut b) = (vec![Vec::new()], vec![0.0]);
        for n in 1..=order {
            let weight: f64 = (1..=order).filter(|&m| m != n).map(|m| f64::from(n) / f64::from(n - m)).product();
            let mut row = vec![0.0; a.len()];
            row[0] = 1.0 / f64::from(n);
            b[0] += weight / f64::from(n);
            for _ in 1..n {
                a.push(row.clone());
                b.push(weight / f64::from(n));
                row.push(1.0 / f64::from(n));
            }
        }
        assert_eq!(analyse(&format!("a = {a:?}\nb = {b:?}")).order, order as u32);
    }
}
