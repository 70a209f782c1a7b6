//! The list of standard problems, which builds only those that are asked for.

use std::ops::RangeInclusive;

use super::*;
use crate::Error;

struct Entry {
    name: &'static str,
    summary: &'static str,
    build: Build,
}

enum Build {
    Fixed(fn() -> StandardProblem),
    Scalable(Scalable),
}

struct Scalable {
    build: fn(usize) -> StandardProblem,
    default: usize,
    /// The n that make sense. The largest is far beyond what a race could finish.
    sizes: RangeInclusive<usize>,
    unknowns: fn(usize) -> usize,
    /// The most memory that building it takes, for each unknown.
    bytes: usize,
}

const fn fixed(name: &'static str, summary: &'static str, build: fn() -> StandardProblem) -> Entry {
    Entry { name, summary, build: Build::Fixed(build) }
}

static CATALOGUE: &[Entry] = &[
    fixed("hires", "a plant's response to light: 8 stiff equations", test_set::hires),
    fixed("rober", "Robertson's reactions: 3 very stiff equations", test_set::rober),
    fixed("vdpol", "van der Pol's oscillator with μ = 1000: 2 stiff equations", test_set::vdpol),
    fixed("orego", "the Oregonator, a chemical oscillator: 3 stiff equations", test_set::orego),
    fixed("pleiades", "seven stars in a plane: 28 equations, not stiff", test_set::pleiades),
    Entry {
        name: "brusselator",
        summary: "reaction and diffusion on an n × n grid: 4608 equations at n = 48, with additive parts",
        build: Build::Scalable(Scalable {
            build: brusselator::problem,
            default: 48,
            sizes: 3..=1 << 14,
            unknowns: |n| 2 * n * n,
            bytes: 8,
        }),
    },
    fixed("forced", "4 nonlinear, non-autonomous equations with an exact solution and additive parts", forced::problem),
    fixed("pollu", "the chemistry of air pollution: 20 very stiff equations", pollu::problem),
    fixed("ringmod", "a ring modulator: 15 stiff equations that oscillate fast", ringmod::problem),
    fixed("medakzo", "antibodies that enter a tissue: 400 stiff equations on a line, with a jump", medakzo::problem),
    fixed("transamp", "a transistor amplifier: a DAE of index 1 with 8 equations", transamp::problem),
    Entry {
        name: "kuramoto",
        summary: "Kuramoto-Sivashinsky in n Fourier modes: 512 equations at n = 256, with a diagonal stiff part",
        build: Build::Scalable(Scalable {
            build: kuramoto::problem,
            default: 256,
            // The first 15 modes grow, and as many again are needed to damp them.
            sizes: 32..=1 << 24,
            unknowns: |n| 2 * n,
            bytes: 200,
        }),
    },
    Entry {
        name: "schroedinger",
        summary: "a Schrödinger soliton in n Fourier modes: 1024 equations at n = 512, with a diagonal stiff part",
        build: Build::Scalable(Scalable {
            build: schroedinger::problem,
            default: 512,
            sizes: 32..=1 << 24,
            unknowns: |n| 2 * n,
            bytes: 200,
        }),
    },
    Entry {
        name: "fem-heat",
        summary: "nonlinear heat flow on n × n finite elements: 961 equations at n = 32, with a mass matrix",
        build: Build::Scalable(Scalable {
            build: fem_heat::problem,
            default: 32,
            sizes: 2..=1 << 12,
            unknowns: |n| (n - 1) * (n - 1),
            bytes: 800,
        }),
    },
    fixed("ball", "a ball that bounces: 2 equations with events and an exact solution", ball::problem),
    Entry {
        name: "solid",
        summary: "nonlinear heat flow on n × n × n cells: 4096 equations at n = 16, with nothing but their slope",
        build: Build::Scalable(Scalable {
            build: solid::problem,
            default: 16,
            sizes: 2..=1 << 10,
            unknowns: |n| n * n * n,
            bytes: 40,
        }),
    },
];

impl Entry {
    /// The problem at this n, or else at its default size.
    fn problem(&self, n: Option<usize>) -> StandardProblem {
        let problem = match &self.build {
            Build::Fixed(build) => build(),
            Build::Scalable(Scalable { build, default, .. }) => {
                let n = n.unwrap_or(*default);
                StandardProblem { size: Some(n), ..build(n) }
            }
        };
        StandardProblem { name: self.name, summary: self.summary, ..problem }
    }
}

fn entry(name: &str) -> Result<&'static Entry, Error> {
    let unknown = || Error::Input(format!("there is no standard problem `{name}`; there are {}", names().join(", ")));
    CATALOGUE.iter().find(|entry| entry.name == name).ok_or_else(unknown)
}

/// Every standard problem at its default size, in the order in which reports list them.
pub fn all() -> Vec<StandardProblem> {
    CATALOGUE.iter().map(|entry| entry.problem(None)).collect()
}

/// The name of each problem of [`all`]. It builds none of them.
pub fn names() -> Vec<&'static str> {
    CATALOGUE.iter().map(|entry| entry.name).collect()
}

/// The name and the summary of each problem of [`all`]. It builds none of them.
pub fn summaries() -> Vec<(&'static str, &'static str)> {
    CATALOGUE.iter().map(|entry| (entry.name, entry.summary)).collect()
}

/// The problem with exactly this name, at its default size.
pub fn find(name: &str) -> Option<StandardProblem> {
    entry(name).ok().map(|entry| entry.problem(None))
}

/// The problem with exactly this name, at the size n that its summary defines.
///
/// It fails where [`unknowns`] does, and where the operating system refuses the memory to build it.
pub fn sized(name: &str, n: usize) -> Result<StandardProblem, Error> {
    let scalable = scalable(name, n)?;
    let unknowns = (scalable.unknowns)(n);
    // A failed allocation would abort the program. `black_box` keeps the compiler from dropping this trial one.
    let mut trial = Vec::<u8>::new();
    if trial.try_reserve_exact(unknowns.saturating_mul(scalable.bytes)).is_err() {
        return Err(Error::Input(format!("`{name}` has {unknowns} unknowns at n = {n}, which do not fit in memory")));
    }
    drop(std::hint::black_box(trial));
    Ok(entry(name)?.problem(Some(n)))
}

/// The number of unknowns that [`sized`] would give, found without building anything.
///
/// It fails for an unknown name, a problem of fixed size, or an n outside the problem's range.
pub fn unknowns(name: &str, n: usize) -> Result<usize, Error> {
    scalable(name, n).map(|scalable| (scalable.unknowns)(n))
}

/// The problem of this name, if it takes this n.
fn scalable(name: &str, n: usize) -> Result<&'static Scalable, Error> {
    let Build::Scalable(scalable) = &entry(name)?.build else {
        let others = CATALOGUE.iter().filter(|entry| matches!(entry.build, Build::Scalable(_)));
        let others = others.map(|entry| entry.name).collect::<Vec<_>>().join(", ");
        return Err(Error::Input(format!("`{name}` has a fixed size; the problems that take an n are {others}")));
    };
    let (least, most) = (scalable.sizes.start(), scalable.sizes.end());
    if !scalable.sizes.contains(&n) {
        return Err(Error::Input(format!("`{name}` takes an n from {least} to {most}, not {n}")));
    }
    Ok(scalable)
}
