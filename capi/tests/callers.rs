//! Programs in C and Fortran, built against the header and the shared library.

use std::path::{Path, PathBuf};
use std::process::Command;

use wigner_testbed::api::{self, Context, Named, Run};
use wigner_testbed::integrators::{System, Vector};
use wigner_testbed::model::Initial;
use wigner_testbed::store::read_npy;

const CRATE: &str = env!("CARGO_MANIFEST_DIR");

struct Folder(tempfile::TempDir);

impl Folder {
    fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    #[track_caller]
    fn output(&self, command: &mut Command) -> String {
        command.current_dir(self.0.path()).env("WIGNER_CACHE_DIR", self.path("cache")).env("RAYON_NUM_THREADS", "2");
        let output = command.output().unwrap();
        let [stdout, stderr] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        assert!(output.status.success(), "{command:?}: {stdout}{stderr}");
        stdout
    }

    /// Builds a program from a source that is named relative to this crate.
    #[track_caller]
    fn build(&self, compiler: &str, source: impl AsRef<Path>) -> Command {
        // Cargo leaves the library beside this test.
        let libraries = std::env::current_exe().unwrap().parent().unwrap().display().to_string();
        let mut command = Command::new(compiler);
        command.arg(Path::new(CRATE).join(source)).args(["-O1", "-Wall", "-Werror", "-pthread", "-o", "program"]);
        command.args([format!("-I{CRATE}"), format!("-L{libraries}"), format!("-Wl,-rpath,{libraries}")]);
        self.output(command.args(["-lwigner", "-lm"]));
        let mut program = Command::new(self.path("program"));
        // Cargo's search path could lead to an older build.
        program.env_remove("LD_LIBRARY_PATH");
        program
    }
}

/// The C declaration of a function of this Rust signature, which begins after `fn`.
fn declaration(signature: &str) -> String {
    let in_c = |kind: &str| {
        let names =
            [("Diode", "wigner_diode"), ("c_char", "char"), ("c_int", "int"), ("usize", "size_t"), ("f64", "double")];
        let (marks, name) = kind.trim().rsplit_once(' ').unwrap_or(("", kind.trim()));
        let name = names.iter().find(|known| known.0 == name).unwrap().1;
        match marks {
            "*const" => format!("const {name} *"),
            "*mut" => format!("{name} *"),
            _ => format!("{name} "),
        }
    };
    let ((name, _), (_, result)) = (signature.split_once('(').unwrap(), signature.split_once(')').unwrap());
    let arguments = signature.split(['(', ')']).nth(1).unwrap().split(',').filter_map(|each| each.split_once(':'));
    let arguments: Vec<String> =
        arguments.map(|(name, kind)| in_c(kind) + name.trim().trim_start_matches('_')).collect();
    let arguments = if arguments.is_empty() { "void".into() } else { arguments.join(", ") };
    format!("{}{name}({arguments});", result.split_once("->").map_or("void ".into(), |(_, kind)| in_c(kind)))
}

#[test]
fn the_header_declares_just_what_the_code_defines() {
    let signatures = include_str!("../src/lib.rs").split("extern \"C\" fn ").skip(1);
    let mut defined: Vec<String> = signatures.map(|rest| declaration(rest.split('{').next().unwrap())).collect();
    let code: String =
        include_str!("../wigner.h").split("/*").filter_map(|part| Some(part.split_once("*/")?.1)).collect();
    let statements = code.split_inclusive(';').filter(|statement| statement.contains('('));
    let mut declared: Vec<String> =
        statements.map(|each| each.split_whitespace().collect::<Vec<_>>().join(" ")).collect();
    defined.sort();
    declared.sort();
    assert!(declared.contains(&"size_t wigner_size(const wigner_diode *diode);".to_owned()));
    assert_eq!(declared, defined);
}

#[test]
fn each_function_meets_its_identity_and_names_its_faults() {
    let folder = Folder::new();
    let program = folder.build("cc", "tests/calls.c").get_program().to_owned();
    // The second is large enough for the library's own threads.
    for [case, grid] in [["recine-slab", "grid.nz=27,grid.nkz=12,grid.nr=3"], ["recine", "grid.nr=3,grid.nkr=4"]] {
        folder.output(Command::new(&program).env_remove("LD_LIBRARY_PATH").args([case, grid]));
    }
}

#[test]
fn an_rk4_in_c_ends_where_the_command_run_does() {
    let (folder, keys) = (Folder::new(), "grid.nz=45,grid.nkz=16,grid.nr=3,physics.bias_v=0.1,run.t_end_fs=10");
    let mut program = folder.build("cc", "../examples/foreign/diode_rk4.c");
    let printed = folder.output(program.args(["recine", keys, "0.125", "final.bin"]));
    let bytes = std::fs::read(folder.path("final.bin")).unwrap();
    let in_c: Vec<f64> = bytes.as_chunks().0.iter().copied().map(f64::from_ne_bytes).collect();

    let (diode, mut run) = (Named::load("recine", &[keys]).unwrap().with_starts("central"), Run::default());
    (run.integration.method, run.integration.dt) = (Some("rk4".into()), Some(0.125));
    api::run(&diode, &run, &Context::in_folder(folder.path("out"))).unwrap().complete().unwrap();
    let ours = read_npy(&folder.path("out/final.npy"), &[3, 45, 2, 16]).unwrap();
    let largest = ours.iter().fold(0.0, |most, value| value.abs().max(most));
    assert!(in_c.len() == ours.len() && in_c.iter().zip(&ours).all(|(a, b)| (a - b).abs() < 1e-12 * largest));

    let system = diode.system(1, &Context::default()).unwrap();
    let current: f64 = printed.split(' ').next().unwrap().parse().unwrap();
    assert!((current / system.mean_current_a_cm2(&system.import(&ours)) - 1.0).abs() < 1e-10, "{printed}");
}

#[test]
fn fortran_gets_the_slope_and_the_norm_that_rust_does() {
    let folder = Folder::new();
    let printed = folder.output(&mut folder.build("gfortran", "../examples/foreign/diode_slope.f90"));
    let system = Named::load("recine", &["physics.bias_v=0.1"]).unwrap().system(2, &Context::default()).unwrap();
    let mut slope = Vector::zeros(system.dimension());
    system.rhs(0.0, &system.initial(Initial::Central), &mut slope);
    assert!((printed.trim().parse::<f64>().unwrap() / system.norm(&slope) - 1.0).abs() < 1e-12, "{printed}");
}
