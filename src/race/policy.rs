//! Every number by which a race searches, prunes, times and judges, each with its reason.
//!
//! Seconds are modelled ones, which are counts times prices, unless a field says otherwise. So no clock moves a
//! status or the choice of a linear solver.

pub(crate) struct Policy {
    pub budget: Budgets,
    pub pruning: Prunings,
    pub ladder: Ladders,
    pub solver: Solvers,
    pub timing: Timings,
    pub reference: References,
    pub stall: Stalls,
    pub error: Errors,
    pub path: Paths,
    pub scaling: Scalings,
    pub diff: Noises,
}

pub(crate) const POLICY: Policy = Policy {
    budget: Budgets {
        reference_runs: 15.0,
        stiff_calls: 5.0,
        least_s: 1.0,
        whole_ladder: 4.0,
        given_setting: 10.0,
        interpreted_method: 3.0,
        unknown_call_s: 2e-6,
    },
    pruning: Prunings {
        default_field: Pruning { run_factor: 8.0, least_run_s: 0.15, search_runs: 4.0 },
        large_problem: Pruning { run_factor: 3.0, least_run_s: 0.15, search_runs: 1.2 },
        large_field: Pruning { run_factor: 40.0, least_run_s: 0.02, search_runs: 4.0 },
        suite: Pruning { run_factor: 5.0, least_run_s: 0.02, search_runs: 4.0 },
        scaling: Pruning { run_factor: 5.0, least_run_s: 25.0, search_runs: 4.0 },
        large_from: 19,
        far_behind: 2.0,
        early_time_slack: 4.0,
        never_far_behind_s: 0.002,
    },
    ladder: Ladders {
        tolerances: [1e-13, 0.1],
        aim: 0.93,
        slack: 0.03,
        long_run_slack: 0.15,
        long_run: 0.05,
        most_trials: 40,
        outrun: 1.5,
        many_rejected: 0.1,
        probing_s: 0.1,
        variable_order: 5,
        projection_error: 3.0,
        whole_depth: 1e-4,
    },
    solver: Solvers {
        tiny: 32,
        marks: 20.0,
        behind_early: 3.0,
        behind: 1.2,
        early_marks: 3,
        least_factorisations: 10.0,
        enough_losses: 2,
    },
    timing: Timings {
        repeats: 5,
        least_deciding: 3,
        deciding: 1.5,
        repeat_share: 0.1,
        long_ladder_s: 5.0,
        brief_s: 0.01,
        warm_up_steps: [8, 2],
        widest_tie: 0.4,
        busy_share: 0.2,
    },
    reference: References {
        tolerances: [1e-3, 1e-5, 1e-7, 1e-9, 1e-11, 1e-13],
        first_share: [1e-4, 1e-2],
        cross_check_share: [1e-3, 1e-2],
        margin: 10.0,
        finest_accuracy: 1e-12,
        bound_s: 300.0,
        bound_budgets: 100.0,
        many_steps: 3000.0,
        many_even_steps: 5e4,
        many_large_steps: 1000.0,
        clearly_cheaper: 0.5,
        outgrown: 4.0,
        last_resort_steps: 50_000,
        shortest_feature: 1e-3,
        stepped_over: 100.0,
        differing_settings: 1.9,
        agreement: 0.03,
        most_challenges: 4,
        most_stops: 200_000,
        small_fineness: [1e-60, 1e-25],
        field_fineness: 1e-8,
        least_final_size: 1e-90,
        noise_range: [1e-11, 2e-4],
    },
    stall: Stalls { first_look: 256, lasting: 16_384, suspicious_steps: 5000.0, collapsed: 1e-3 },
    error: Errors {
        diverged: 10.0,
        vanished: 1e-6,
        far_off: 0.1,
        far_beyond_accuracy: 30.0,
        few_components: 32,
        rounding: 1e-10,
        unsettled: 0.01,
    },
    path: Paths { times: [20, 2000], most_values: 1 << 21, even_times: 100, least_share: 0.01 },
    scaling: Scalings {
        same_evaluations: 1.05,
        same_error: 0.8,
        worth_saving_s: 0.25,
        clearly_lower: 0.15,
        furthest_projection: 100.0,
        fewest_sizes: 3,
    },
    diff: Noises {
        exact_work: 1.05,
        searched_work: 1.25,
        unchanged_work: 2.0,
        time: 1.75,
        shaky_time: 2.5,
        brief_s: 0.02,
        widest_spread: 0.2,
        may_be_pruned: 2.0,
        beyond_pruning: 10.0,
    },
};

/// What one run may cost by default.
pub(crate) struct Budgets {
    /// So many of the reference's loosest run, which is far tighter than the accuracy needs.
    pub reference_runs: f64,
    /// On a stiff problem the other methods need so many times the reference's calls.
    pub stiff_calls: f64,
    /// Nobody minds waiting this long, however cheap the problem.
    pub least_s: f64,
    /// The whole ladder goes to tighter settings, and so gets this many times the budget.
    pub whole_ladder: f64,
    /// The same for a setting that the user gave, and wants to see finish.
    pub given_setting: f64,
    /// The same for a method in Python, whose own steps are slow.
    pub interpreted_method: f64,
    /// Is added to the price of each call of a system that states none. Such a call may be far dearer than its size
    /// suggests, and a least budget in seconds would then allow millions of them.
    pub unknown_call_s: f64,
}

/// The limit on a method that is behind: a run may cost so many times the leader's, and at least so much.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Pruning {
    pub run_factor: f64,
    pub least_run_s: f64,
    /// A method's whole search may cost so many runs at the limit. Its early runs are far cheaper than that.
    pub search_runs: f64,
}

pub(crate) struct Prunings {
    /// A default field at this limit take a few hundred times the winner's time, or some ten seconds.
    pub default_field: Pruning,
    /// Where the winner takes a second, the same field must end within a hundred times that.
    pub large_problem: Pruning,
    /// Whoever asks for every method wants ranks far down the list.
    pub large_field: Pruning,
    /// A suite runs dozens of races, and asks only who wins each.
    pub suite: Pruning,
    /// A scaling needs the slow methods' times at the small sizes, for their exponents.
    pub scaling: Pruning,
    /// A field of so many methods is larger than any default one.
    pub large_from: usize,
    /// A method that costs this many times the leader's is not worth the last few percent of tuning.
    pub far_behind: f64,
    /// On a large problem, a run is set beside the leader at this many times its own time, since first steps differ widely.
    pub early_time_slack: f64,
    /// Tuning a run as cheap as this costs nothing worth saving.
    pub never_far_behind_s: f64,
}

/// The search for a step or a tolerance.
pub(crate) struct Ladders {
    /// Rounding ends the range below, and above it step control means nothing.
    pub tolerances: [f64; 2],
    /// A prediction aims at this share of the accuracy, so that it is more likely to hit than to miss.
    pub aim: f64,
    /// A search ends once a perfect setting could save no more than this share, which is within the noise of a timing.
    pub slack: f64,
    /// The same for long runs. The ranking ties whatever the slack could reorder.
    pub long_run_slack: f64,
    /// A run is long if it takes this share of the budget.
    pub long_run: f64,
    /// An error that follows no trend must not keep a search going.
    pub most_trials: usize,
    /// A run that has cost this many times the method's best can no longer beat it, whatever the noise.
    pub outrun: f64,
    /// Where this share of the work goes to rejected steps, a tighter tolerance may cost less.
    pub many_rejected: f64,
    /// What a ladder may spend on tolerances that the trend speaks against, since cost need not follow the tolerance.
    pub probing_s: f64,
    /// The highest order of the variable-order methods that matter in practice.
    pub variable_order: u32,
    /// A projection is right within this factor, or is given as a lower bound.
    pub projection_error: f64,
    /// The whole ladder asks the reference to vouch for this share of the accuracy.
    pub whole_depth: f64,
}

/// The choice of a linear solver.
pub(crate) struct Solvers {
    /// GMRES cannot beat a direct solver on so few unknowns.
    pub tiny: usize,
    /// The candidates' runs are compared at so many even marks.
    pub marks: f64,
    /// A rival is stopped at this many times the leader's cost while its set-up may still explain the gap.
    pub behind_early: f64,
    /// The same later on, when the prices' own error is all that could.
    pub behind: f64,
    /// The marks that count as early.
    pub early_marks: usize,
    /// No run gets by with fewer, so a dear direct solver is not tried if these alone would lose.
    pub least_factorisations: f64,
    /// On a large problem, a choice is not tried again once so many runs with it were stopped, and none has finished.
    pub enough_losses: usize,
}

/// The repeats, and what the clock can tell.
pub(crate) struct Timings {
    /// The fastest of so many timings is rarely a disturbed one.
    pub repeats: usize,
    /// A run that may decide the race gets so many however long it is, which gives it a median.
    pub least_deciding: usize,
    /// A run may decide the race if it is within this factor of the fastest.
    pub deciding: f64,
    /// The share of the budget that the repeats of a method's best run may cost.
    pub repeat_share: f64,
    /// A whole ladder whose runs together cost more gets the fewer repeats of a deciding run.
    pub long_ladder_s: f64,
    /// On the clock, a shorter run would show the caches that the method before it left cold.
    pub brief_s: f64,
    /// So many steps warm the caches, wake the threads and build a method's tables. The second is for a large problem.
    pub warm_up_steps: [u64; 2],
    /// Noise only ever adds time, so even on a busy machine the fastest repeats are rarely further off than this share.
    pub widest_tie: f64,
    /// On a quiet machine a thread loses far less than this share of its time.
    pub busy_share: f64,
}

pub(crate) struct References {
    /// Each run is a hundred times tighter than the last, so their distance is the looser one's error.
    pub tolerances: [f64; 6],
    /// Its first tolerance, and that of its cross-check, as shares of the accuracy. The second of each is for a large
    /// problem, where a run that proves too loose costs less than making every run tight.
    pub first_share: [f64; 2],
    pub cross_check_share: [f64; 2],
    /// A reference vouches for errors that are this many times its own, which it then tells to a tenth.
    pub margin: f64,
    /// No run of many steps gets closer than this in double precision.
    pub finest_accuracy: f64,
    /// A run that is heading for more than this is better refused than waited for.
    pub bound_s: f64,
    /// The same in budgets, if the user gave one and so has the patience.
    pub bound_budgets: f64,
    /// An explicit run that is heading for more steps than this may be held back by stiffness.
    pub many_steps: f64,
    /// The same where steps are known to be even, so that stiffness is mild.
    pub many_even_steps: f64,
    /// The same on a large problem. A run that must see short features takes about so many anyway.
    pub many_large_steps: f64,
    /// The implicit method takes over if it costs at most this share, since a projection is rough.
    pub clearly_cheaper: f64,
    /// Stiffness can set in late, so the choice is made again once a run heads for this many times the steps.
    pub outgrown: f64,
    /// After the explicit method has broken down, the implicit one gets so many steps.
    pub last_resort_steps: u64,
    /// The shortest feature that it is sure to see, as a share of the interval. Its cost grows as the inverse.
    pub shortest_feature: f64,
    /// If short steps make a run this many times as accurate, the run without them had stepped over something.
    pub stepped_over: f64,
    /// Two runs of a method have converged if their settings differ by this factor…
    pub differing_settings: f64,
    /// …and they still agree to this share of their error.
    pub agreement: f64,
    /// Each answer of an entrant that is checked costs a run of the reference.
    pub most_challenges: usize,
    /// The most times at which that run follows the entrant's steps.
    pub most_stops: u64,
    /// The factors on a small system's absolute tolerance that must not move the solution. The first leaves the relative
    /// tolerance alone in charge, and the second is for a run that cannot start like that.
    pub small_fineness: [f64; 2],
    /// The same for the cells of a field, where resolving the far tails would take ten times the steps.
    pub field_fineness: f64,
    /// A final state below this is zero: the square of its ratio to the start must stay a number.
    pub least_final_size: f64,
    /// Less noise in a slope does not hold back the tightest run, and more cannot be told from the slope's curvature.
    pub noise_range: [f64; 2],
}

/// A reference run that will never end.
pub(crate) struct Stalls {
    /// A run is judged after so many steps, and again each time that they have doubled.
    pub first_look: u64,
    /// From so many steps on, its rate is taken for a lasting one. A stiff problem may spend thousands in one transient.
    pub lasting: u64,
    /// A run that is heading for more further steps than this is worth the calls that test for a switch.
    pub suspicious_steps: f64,
    /// The steps have collapsed if the later half of them covered less than this share of the time before.
    pub collapsed: f64,
}

pub(crate) struct Errors {
    /// A run that ends this many times the solution's size away from it has diverged, although it stayed finite.
    pub diverged: f64,
    /// What is this far below the largest of its kind counts as zero.
    pub vanished: f64,
    /// A component is far off if it errs by this share of its size…
    pub far_off: f64,
    /// …and by this many times the accuracy, so that a loose race does not always say so.
    pub far_beyond_accuracy: f64,
    /// In a system of at most so many components, each is a quantity of its own.
    pub few_components: usize,
    /// A component that stays this far below the largest may be nothing but rounding…
    pub rounding: f64,
    /// …and is so if two tight runs differ in it by this share.
    pub unsettled: f64,
}

/// The times at which a run is judged along its way.
pub(crate) struct Paths {
    /// The fewest that still cover a transient and the rest, and the most that could find a larger error.
    pub times: [usize; 2],
    /// Between those, a run's samples hold so many values, which are 16 MiB.
    pub most_values: usize,
    /// So many even times follow what is too smooth to shorten the reference's steps.
    pub even_times: usize,
    /// An error is relative to at least this share of the largest norm, since a state may start at zero or pass it.
    pub least_share: f64,
}

pub(crate) struct Scalings {
    /// A search would only repeat the last size's if the evaluations agree to this factor…
    pub same_evaluations: f64,
    /// …and the error is no smaller than this share.
    pub same_error: f64,
    /// A cheaper run is searched in full anyway.
    pub worth_saving_s: f64,
    /// A rival is projected to take over only if its exponent is lower by more than a fit's noise…
    pub clearly_lower: f64,
    /// …and within this many times the largest size.
    pub furthest_projection: f64,
    /// Two sizes say too little of an exponent to project from it.
    pub fewest_sizes: usize,
}

/// The ratios that `diff` puts down to chance.
pub(crate) struct Noises {
    /// Between two races by work on the same instructions, only the slack of a search.
    pub exact_work: f64,
    /// Between any other two races, whose searches may have taken other paths.
    pub searched_work: f64,
    /// If the method is seen to be unchanged, so that the search has to explain it all.
    pub unchanged_work: f64,
    /// On a shared machine, two races can differ in time by this factor beyond the spread of their repeats.
    pub time: f64,
    /// The same if a run was timed once, or is so brief that one slow spell can cover all its repeats.
    pub shaky_time: f64,
    /// On the clock, a shorter run is that brief.
    pub brief_s: f64,
    /// No spread widens the noise by more than this share, since noise rarely hits every repeat.
    pub widest_spread: f64,
    /// A method this far behind the winner may be stopped in one race and finish in the next.
    pub may_be_pruned: f64,
    /// A method that was stopped has really slowed down if it is projected to need this many times its time.
    pub beyond_pruning: f64,
}
