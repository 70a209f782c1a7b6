//! Formulas, the low-storage form and decimal commas in method files.

use rand::{Rng, SeedableRng};
use wigner_integrators::*;

use crate::support::*;

fn tableau(text: &str) -> Tableau {
    registry::parse("file", text).unwrap_or_else(|error| panic!("{error}")).tableau().unwrap().clone()
}

fn refusal(text: &str) -> String {
    registry::parse("file", text).unwrap_err().to_string()
}

fn assert_round_trip(first: &Tableau) {
    let again = tableau(&first.to_toml("again"));
    assert!(again.same_steps(first) && again.analyse() == first.analyse() && again.warnings().is_empty());
    assert_eq!(again.to_toml("again"), first.to_toml("again"));
}

fn with_coefficient(formula: &str) -> String {
    format!("a = [[], [{formula}]]\nb = [0, 1]")
}

#[test]
fn formulas_have_the_values_of_arithmetic() {
    for (formula, value) in [
        ("1/2 - sqrt(3)/6", 0.5 - 3f64.sqrt() / 6.0),
        ("(3 + √3)/6", (3.0 + 3f64.sqrt()) / 6.0),
        ("sqrt(2 - sqrt(2))", (2.0 - 2f64.sqrt()).sqrt()),
        ("1 - 2 - 3", -4.0),
        ("1/2/4", 0.125),
        ("1 + 2*3^2", 19.0),
        ("-2^2", -4.0),
        ("1 -2**-1^2", 0.5),
        ("2^3^2", 512.0),
        ("(-2)^3 × −1.5D-1", 1.2),
        ("1/(2 - 2^(1/3))", 1.0 / (2.0 - 2f64.cbrt())),
        ("1e+1-1e-1", 9.9),
    ] {
        for written in [formula.to_owned(), format!("\"{formula}\"")] {
            let found = tableau(&with_coefficient(&written));
            // R(z) = 1 + z + a·z².
            assert!((found.growth((1e-2, 0.0), false) - 1.01 - 1e-4 * value).abs() < 1e-15, "{written}");
            assert_round_trip(&found);
        }
    }
    let cancelled = registry::parse("file", "a = [[sqrt(2)^2 - 2]]\nb = [1]").unwrap();
    assert!(cancelled.info().explicit);
}

#[test]
fn a_formula_is_exact_to_rounding_unless_its_decimals_are_not() {
    let crouzeix =
        |gamma: &str| tableau(&format!("a = [[{gamma}], [\"1 - 2*({gamma})\", {gamma}]]\nb = [1/2, 1/2]")).analyse();
    let found = crouzeix("1/2 + sqrt(3)/6");
    assert!(found.order == 3 && found.a_stable && !found.l_stable);
    assert_eq!(crouzeix("1/2 + sqrt(3)/6 + 1/10^11").order, 2);
    assert_eq!(crouzeix("1/2 + 0.288675").order, 3);
}

#[test]
fn a_bad_formula_gets_its_cause() {
    let (deep, signs, long) = ("(".repeat(400) + "1", "-".repeat(900) + "1", "1+".repeat(100_000) + "1");
    for (formula, cause) in [
        ("1/(1 - 1)", "zero denominator"),
        ("0^-1", "zero denominator"),
        ("sqrt(-2)", "root of a negative number"),
        ("9^9^9", "overflows"),
        ("10^10", "limit of 1e9"),
        ("1e200*1e200 - 1e200*1e200", "overflows"),
        ("2sqrt(3)", "an operator is missing before `sqrt(3)`"),
        ("(1 + 2", "`)` is missing at its end"),
        ("1 + 2)", "a `(` is missing"),
        ("1 +", "a number is missing at its end"),
        ("pi/4", "a number is missing before `pi/4`"),
        ("1 - 0,5", "decimal point"),
        (&deep, "nested"),
        (&signs, "nested"),
        (&long, "limit of 1000 characters"),
    ] {
        let refusal = refusal(&with_coefficient(&format!("\"{formula}\"")));
        assert!(refusal.starts_with("file, line 1: a.2.1") && refusal.contains(cause), "{refusal}");
    }
}

#[test]
fn any_string_of_tokens_is_refused_or_written_back() {
    let tokens = ["1", "0", "2.5", "1e300", "e", ".", " ", "+", "-", "*", "/", "^", "(", ")", "sqrt", "√", ",", "é"];
    let (mut generator, mut taken) = (rand::rngs::SmallRng::seed_from_u64(2), 0);
    for _ in 0..10_000 {
        let length = generator.random_range(1..8);
        let formula: String = (0..length).map(|_| tokens[generator.random_range(0..tokens.len())]).collect();
        if let Ok(method) = registry::parse("file", with_coefficient(&formula)) {
            let first = method.tableau().unwrap();
            assert!(tableau(&first.to_toml("again")).same_steps(first), "{formula}");
            taken += 1;
        }
    }
    assert!(taken > 300, "{taken}");
}

#[test]
fn the_low_storage_form_gives_the_published_methods() {
    // Williamson's method of order 3, and its Butcher form.
    let butcher = tableau("a = [[], [1/3], [-3/16, 15/16]]\nb = [1/6, 3/10, 8/15]");
    for a in ["0, -5/9, -153/128", "-5/9, -153/128"] {
        let found =
            tableau(&format!("A = [{a}]\nB = [1/3, 15/16, 8/15]\nc = [0, 1/3, 3/4]\nb_embedded = [-1/2, 3/2, 0]"));
        let (ours, theirs) = (found.analyse(), butcher.analyse());
        assert!(
            (ours.order, ours.embedded_order) == (3, Some(2))
                && (ours.error_constant - theirs.error_constant).abs() < 1e-14
        );
        assert_round_trip(&found);
    }
    let exact = "A = [0, -567301805773/1357537059087, -2404267990393/2016746695238, -3550918686646/2091501179385,
        -1275806237668/842570457699]
        B = [1432997174477/9575080441755, 5161836677717/13612068292357, 1720146321549/2090206949498,
        3134564353537/4481467310338, 2277821191437/14882151754819]";
    let rounded = "A = [0, -0.417890, -1.192152, -1.697785, -1.514183]
        B = [0.149659, 0.379210, 0.822955, 0.699450, 0.153057]";
    for (text, bound) in [(exact, 1e-13), (rounded, 1e-4)] {
        let method = registry::parse("file", text).unwrap();
        assert_eq!(method.info().order, Some(4));
        assert_round_trip(method.tableau().unwrap());
        let entries =
            [Entry { method: Box::new(method), control: Control::Step(0.1) }, named("ck54", Control::Step(0.1))];
        let [ours, theirs] = entries.map(|entry| entry.solve(&Decay::wide(3), &[1.0; 3], 1.0));
        assert!(distance(&ours, &theirs) < bound);
    }
}

#[test]
fn a_bad_low_storage_form_gets_its_cause() {
    let long = format!("A = [{0}]\nB = [{0}]", "0,".repeat(65));
    for (text, cause) in [
        ("A = [0, -1]\nB = [1, 1/2, 1]", "2 entries and b has 3"),
        ("A = [1, -1]\nB = [1, 1/2]", "first entry is not 0"),
        ("A = [0, -1]\nB = [1/2, 1/2]", "sum to 0.5"),
        ("A = [0, 1e9, 1e9]\nB = [1, 1, 1]", "limit of 1e9"),
        (&long, "limit is 1 to 64"),
    ] {
        let refusal = refusal(text);
        assert!(
            refusal.starts_with("file, line 1: ") && refusal.contains("2N") && refusal.contains(cause),
            "{refusal}"
        );
    }
}

#[test]
fn a_decimal_comma_is_pointed_out_and_a_tight_list_is_not() {
    for (row, split) in [("0,5", "0.5"), ("0,2", "0.2"), ("-1,25", "-1.25"), ("0,05", "0.05"), ("2,5e-1", "2.5e-1")] {
        let found = tableau(&format!("b = [0, 1]\na = [[], [{row}]]"));
        assert!(matches!(found.warnings(), [one] if one.starts_with("file, line 2: ") && one.contains(split)), "{row}");
    }
    assert_eq!(tableau("a = [[], [1], [0, 0,1]]\nb = [0, 0, 1]").warnings().len(), 1);
    for weights in ["0,5, 0,5", "0,5; 0,5"] {
        let refusal = refusal(&format!("a = [[], [1]]\nb = [{weights}]"));
        assert!(refusal.contains("In line 2, `0,5` is read as two numbers"), "{refusal}");
    }
    for text in [
        "a = [[],[0.5],[0,0.5],[0,0,1]] # not [0,5]\nb = [1/6,1/3,1/3,1/6]",
        "a = [[], [1/2], [-1,2]]\nb = [1/6,2/3,1/6]\nsummary = \"[0,5]\"",
        "a = [[], [0, 5]]\nb = [0,1]",
    ] {
        assert!(tableau(text).warnings().is_empty(), "{text}");
    }
    assert!(registry::all().iter().filter_map(|method| method.tableau()).all(|found| found.warnings().is_empty()));
}
