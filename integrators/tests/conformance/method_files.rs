//! What the reader of method files takes, and what it refuses.

use wigner_integrators::*;

const RK4: &str = "name = \"mine\"\norder = 4\na = [\n  [],\n  [\"1/2\"],\n  [0, 0.5],\n  [0, 0, 1],\n]\nb = [\"1/6\", \"1/3\", \"1/3\", \"1/6\"]\n";

#[test]
fn numbers_and_files_are_read_as_people_write_them() {
    let rk4 = registry::find("rk4").unwrap();
    let utf16: Vec<u8> = format!("\u{feff}{RK4}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    let texts = [
        RK4.replace('\n', "\r\n"),
        RK4.replace("\"1/2\"", "\"5.0D-1\"").replace("0.5", "\"−1 / −2\""),
        RK4.replace("\"1/2\"", "1/2 # half, [sic]\n").replace("0.5", ".5d0").replace("\"1/6\"", "1⁄6"),
        RK4.replace("0.5", "–1/−2"),
        RK4.replace("[],", "[0, 0, 0, 0],").replace("b =", "C = [0, 0.5, 0.5, 1.]\nB ="),
    ];
    for contents in texts.map(String::into_bytes).into_iter().chain([utf16]) {
        let method = registry::parse("file", &contents).unwrap();
        assert!(method.info().name == "mine" && method.tableau().unwrap().same_steps(rk4.tableau().unwrap()));
    }
}

#[test]
fn every_tableau_is_written_as_it_was_read() {
    for tableau in registry::all().iter().filter_map(|method| method.tableau()) {
        let again = registry::parse("file", tableau.to_toml("a \"name\", 1")).unwrap();
        assert!(again.tableau().unwrap().same_steps(tableau) && again.info().name == "a \"name\", 1");
    }
}

#[test]
fn each_fault_gets_its_line_and_its_cause() {
    let rows = format!("a = [{}", "[],".repeat(61));
    for (good, bad, line, cause) in [
        ("[0, 0.5]", "[0, 0.5, 0, 0, 0]", 6, "ragged"),
        ("[0, 0.5]", "[0, \"1/0\"]", 6, "zero denominator"),
        ("[0, 0.5]", "[0, \"cbrt(2)\"]", 6, "not a decimal or a fraction"),
        ("[0, 0.5]", "[0, \"1 1/2\"]", 6, "not a decimal or a fraction"),
        ("[0, 0.5]", "[0, \"0,5\"]", 6, "not a decimal or a fraction"),
        ("[0, 0.5]", "[0, nan]", 6, "not a decimal or a fraction"),
        ("[0, 0.5]", "[0, 1e300]", 6, "limit"),
        ("[0, 0.5]", "[0, 0.25, 0, 0.25]", 6, "fully implicit"),
        ("[0, 0.5]", "[0.25, 0.25]", 2, "Σ b·A(c) = 1/6 of order 3 fails by -4.17e-2"),
        ("  [],\n", "", 8, "the first row of an explicit method is []"),
        ("\"1/6\"]", "\"1/5\"]", 9, "sum to 1.03"),
        ("mine", "RK4", 1, "taken"),
        ("mine", "all", 1, "taken"),
        ("mine", "cvode-bdf", 1, "taken"),
        ("a = [", &rows, 3, "limit is 1 to 64 stages"),
        ("b =", "c = [0, 0.5, 0.6, 1]\nb =", 9, "sums to 0.5"),
        ("b =", "b_embeded = [1, 0, 0, 0]\nb =", 9, "did you mean `b_embedded`"),
        ("b =", "b_embedded = [1, -1, 0, 0]\nb =", 9, "not their differences"),
        ("b =", "b_embedded = [1/6, 1/3, 1/3, 1/6]\nb =", 9, "estimates no error"),
        ("6\"]\n", "6\"]\n[stiff]\na = [[1]]", 11, "has 1 rows, but a has 4"),
        ("6\"]\n", "6\"]\n[stiff]\na = [[], [], [],\n[0, 0, 0, -1]]", 12, "negative diagonal"),
    ] {
        let refusal = registry::parse("file", RK4.replace(good, bad)).unwrap_err().to_string();
        assert!(refusal.starts_with(&format!("file, line {line}: ")) && refusal.contains(cause), "{bad}: {refusal}");
    }
}

#[test]
fn families_cover_the_field_once() {
    let names = |words: &[&str]| -> Vec<_> { registry::select(words).unwrap().iter().map(|m| m.info().name).collect() };
    let counts = ["explicit", "imex", "implicit", "split"].map(|family| names(&[family]).len());
    assert_eq!(counts.iter().sum::<usize>(), names(&["imex3", "ALL", "own"]).len());
    assert!(counts.iter().sum::<usize>() + registry::unavailable().len() >= 26 && counts[3] == 3);
    assert!(registry::read("imex").err().unwrap().to_string().contains("family"));
}

#[test]
fn a_stored_method_keeps_a_name_that_is_now_built_in() {
    let text = RK4.replace("mine", "rk310");
    assert!(registry::parse("file", &text).unwrap_err().to_string().contains("is taken"));
    assert_eq!(registry::restore("file", &text).unwrap().info().order, Some(4));
}

#[test]
fn the_names_of_scipy_give_our_nearest_methods() {
    let found = registry::select(&["RK23", "RK45", "DOP853", "Radau", "BDF", "LSODA"]).unwrap();
    assert!(found.iter().map(|method| method.info().name).eq(["bs3", "dp5", "dp8", "radau5", "bdf"]));
}
