//! `wigner method`, and method files wherever a name goes.

use std::fs;

use crate::harness::{SMALL, Sandbox, assert_holds};

const PAIR: &str = include_str!("../../examples/ralston-pair.toml");

#[test]
fn the_analysis_is_written_and_its_file_can_be_raced() {
    let sandbox = Sandbox::new();
    assert_holds(&sandbox.ok("method RK4 --out m"), &["1.45046e-2", "2.78529", "2.82843"]);
    assert_eq!(sandbox.names("m"), ["method.csv", "method.toml", "run.toml", "stability.svg"]);
    let row = &sandbox.rows("m/method.csv")[0];
    assert_eq!(["name", "stages", "order", "embedded_order"].map(|key| &row[key]), ["rk4", "4", "4", ""]);
    sandbox.ok("method tr-bdf2 --out t");
    assert_eq!(["real_interval", "l_stable"].map(|key| sandbox.rows("t/method.csv")[0][key].clone()), ["inf", "true"]);
    sandbox.fails("method bdf --out b", 2, &["no Butcher tableau", "dp5"]);

    for (name, control) in [("rk4", "--dt 0.1"), ("imex3", "--tol 1e-4"), ("esdirk4", "--tol 1e-4")] {
        sandbox.ok(&format!("method {name} --out m"));
        sandbox.ok(&format!("run {SMALL} --initial central --method {name} {control} --out a"));
        sandbox.ok(&format!("run {SMALL} --initial central --method m/method.toml {control} --out b"));
        assert_eq!(sandbox.small_state("a/final.npy"), sandbox.small_state("b/final.npy"));
    }
}

#[test]
fn an_edited_file_in_the_output_folder_is_never_lost() {
    let sandbox = Sandbox::new();
    sandbox.ok("method bs3 --out o");
    let edited = format!("# mine\n{}", sandbox.read("o/method.toml"));
    sandbox.write("o/method.toml", &edited);
    for words in ["method o/method.toml", "run forced --method o/method.toml --force", "run forced --method rk4"] {
        sandbox.ok(&format!("{words} --out o"));
        assert_eq!(sandbox.read("o/method.toml"), edited, "{words}");
    }
}

#[test]
fn every_command_takes_a_file_and_records_it() {
    let sandbox = Sandbox::new();
    sandbox.write("pair.toml", PAIR);
    for words in [
        "run forced --method pair.toml",
        "compare forced --method pair.toml,own,pair.toml",
        "order forced --method pair.toml",
        "spectrum forced --method pair.toml,imex",
        &format!("sweep {SMALL} --to 0.01 --step 0.01 --hold 5 --method pair.toml"),
        &format!("steady {SMALL} --method pair.toml"),
    ] {
        sandbox.ok(&format!("{words} --out o --force"));
        sandbox.ok("method o/method-ralston-pair.toml --out m");
        assert_eq!(sandbox.column("m/method.csv", "embedded_order"), [2.0], "{words}");
    }
    let printed = sandbox.ok("compare forced --method pair.toml");
    assert!(printed.lines().last().unwrap().contains("wigner run forced --method pair.toml --"), "{printed}");
}

#[test]
fn a_checkpoint_holds_the_tableau_and_refuses_a_changed_file() {
    let sandbox = Sandbox::new();
    let run = format!("run {SMALL} --checkpoint-every 1e-9 --out r");
    let sweep = format!("sweep {SMALL} --to 0.01 --step 0.01 --hold 5 --out s");
    for command in [run, sweep] {
        sandbox.write("pair.toml", PAIR);
        sandbox.ok(&format!("{command} --method pair.toml"));
        sandbox.ok(&format!("{command} --method pair.toml --resume"));
        sandbox.write("pair.toml", PAIR.replace(r#""1/3", "1/8""#, r#""1/8", "1/3""#));
        sandbox.fails(&format!("{command} --method pair.toml --resume"), 2, &["cannot resume", "ralston-pair"]);
        fs::remove_file(sandbox.path("pair.toml")).unwrap();
        sandbox.ok(&format!("{command} --resume"));
    }
}

#[test]
fn a_bad_file_is_named_with_its_line_before_anything_is_written() {
    let sandbox = Sandbox::new();
    sandbox.write("bad.toml", PAIR.replace("order = 3", "order = 4"));
    for command in
        ["method", "run --method", "compare --method", "suite --method", "sweep --to 0.1 --step 0.1 --method"]
    {
        sandbox.fails(&format!("{command} bad.toml --out o"), 2, &["bad.toml, line 3", "fails by"]);
        assert!(!sandbox.path("o").exists());
    }
}

#[test]
fn a_file_may_not_take_the_name_of_a_built_in_method() {
    let sandbox = Sandbox::new();
    sandbox.write("pair.toml", "name = \"rk310\"\na = [[], [1]]\nb = [0.5, 0.5]");
    sandbox.fails("order forced --method pair.toml --out o", 2, &["`rk310` is taken", "my-rk310"]);
}
