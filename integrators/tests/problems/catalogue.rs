//! Names and sizes.

use wigner_integrators::problems;

#[test]
fn the_lists_describe_what_is_built() {
    let all = problems::all();
    assert_eq!(problems::names(), all.iter().map(|problem| problem.name).collect::<Vec<_>>());
    assert_eq!(problems::summaries(), all.iter().map(|problem| (problem.name, problem.summary)).collect::<Vec<_>>());
    for problem in all {
        assert_eq!(problem.initial.len(), problem.system.dimension());
        assert_eq!(problems::find(problem.name).unwrap().initial, problem.initial);
        let Some(default) = problem.size else { continue };
        assert_eq!(problems::sized(problem.name, default).unwrap().initial, problem.initial);
        for n in [32, 37, 50] {
            let sized = problems::sized(problem.name, n).unwrap();
            assert_eq!((sized.name, sized.size), (problem.name, Some(n)));
            assert_eq!(
                [sized.initial.len(), sized.system.dimension()],
                [problems::unknowns(sized.name, n).unwrap(); 2]
            );
        }
    }
}

#[test]
fn a_size_that_cannot_be_is_refused_with_the_cause() {
    for (name, n, cause) in [
        ("hires", 8, "fixed size; the problems that take an n are brusselator"),
        ("brusselator", 0, "from 3 to 16384, not 0"),
        ("brusselator", usize::MAX, "from 3 to 16384"),
        ("brussels", 8, "no standard problem `brussels`"),
    ] {
        let error = problems::unknowns(name, n).unwrap_err();
        assert!(error.to_string().contains(cause), "{error}");
        assert_eq!(problems::sized(name, n).err(), Some(error));
    }
}

#[test]
fn the_brusselator_is_its_formula_at_any_size() {
    for n in [3, 4, 7, 48] {
        let system = problems::sized("brusselator", n).unwrap().system;
        let y: Vec<f64> = (0..2 * n * n).map(|k| 2.0 + ((k * k) as f64).sin()).collect();
        let mut slope = vec![f64::NAN; y.len()];
        system.rhs(0.0, &y, &mut slope);
        for (k, found) in slope.into_iter().enumerate() {
            let (field, i, j) = (k / (n * n), k / n % n + n, k % n + n);
            let at = |i: usize, j: usize| y[(field * n + i % n) * n + j % n];
            let laplacian = at(i - 1, j) + at(i + 1, j) + at(i, j - 1) + at(i, j + 1) - 4.0 * at(i, j);
            let (u, v) = (y[k % (n * n)], y[k % (n * n) + n * n]);
            let reaction = [1.0 + u * u * v - 4.4 * u, 3.4 * u - u * u * v][field];
            assert_eq!(found, 0.1 * (n * n) as f64 * laplacian + reaction, "component {k} at n = {n}");
        }
    }
}
