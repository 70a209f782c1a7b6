//! `wigner order`.

use wigner_testbed::integrators::{Method, problems, registry, supports};

use crate::harness::{Sandbox, diode_methods};
use crate::{number, of_method};

#[test]
fn every_method_shows_its_nominal_order() {
    check_orders("", diode_methods());
    let forced = problems::find("forced").unwrap();
    let runs = |method: &dyn Method| supports(method, &*forced.system).is_ok();
    check_orders("forced", registry::all().into_iter().filter(|method| runs(&**method)).collect());
}

fn check_orders(case: &str, methods: Vec<Box<dyn Method>>) {
    let sandbox = Sandbox::new();
    sandbox.ok(&format!("order {case} --method all --budget 60 --out o"));
    let rows = sandbox.rows("o/order.csv");
    for method in methods {
        let row = of_method(&rows, method.info().name);
        match method.info().order {
            // The leading error of dp8 is so small that the next one dominates down to rounding.
            Some(8) => assert!(number(row, "observed_order") > 7.7 && row["note"].contains("above its"), "{row:?}"),
            Some(order) => assert!((number(row, "observed_order") - f64::from(order)).abs() < 0.3, "{row:?}"),
            None => {
                assert!(row["nominal_order"].is_empty() && row["observed_order"].is_empty());
                // Control of the error per step gives order p the slope p/(p + 1). They show 0.8 to 1.0.
                assert!((0.75..1.1).contains(&number(row, "tolerance_slope")), "{row:?}");
            }
        }
        assert!(sandbox.read("o/order.svg").contains(&format!("{} (slope", method.info().name)));
    }
}

#[test]
fn rounding_is_not_taken_for_an_order() {
    let sandbox = Sandbox::new();
    sandbox.ok("order pleiades --method rk4 --budget 60 --out o");
    let observed = sandbox.column("o/order.csv", "observed_order")[0];
    assert!((observed - 4.0).abs() < 0.3, "{observed}");
}

#[test]
fn a_method_without_an_order_on_a_problem_says_why() {
    let sandbox = Sandbox::new();
    sandbox.ok("order rober --method rk4,ark4,bdf --budget 0.5 --out o");
    let rows = sandbox.rows("o/order.csv");
    for (method, reason) in [("rk4", "diverged"), ("ark4", "additive parts")] {
        let row = of_method(&rows, method);
        assert!(row["observed_order"].is_empty() && row["note"].contains(reason), "{row:?}");
    }
    // The orders 2 to 5 give slopes of 2/3 to 5/6. It is 0.78 here, and 0.66 if the budget allows only the loosest runs.
    let slope = number(of_method(&rows, "bdf"), "tolerance_slope");
    assert!((0.6..1.0).contains(&slope), "{slope}");
}
