//! Whether other processes are taking the cores.

use std::time::{Duration, Instant};

use crate::race::policy::POLICY;
use crate::ranks;

/// A thread that spins on the clock sees a gap this long only when it has lost its core.
const GAP: Duration = Duration::from_micros(200);
const GLANCE: Duration = Duration::from_millis(12);
const CLOSE_LOOK: Duration = Duration::from_millis(60);
const LOOK_EVERY: Duration = Duration::from_secs(1);

/// The looks that a study took between its runs.
#[derive(Default)]
pub(crate) struct Load {
    lost: Vec<f64>,
    last: Option<Instant>,
    ignored: bool,
}

impl Load {
    /// For a study that no load can disturb. It takes no looks.
    pub fn ignored() -> Self {
        Self { ignored: true, ..Self::default() }
    }

    pub fn look(&mut self) {
        if self.ignored {
            return;
        }
        let glance = lost_share(GLANCE);
        self.lost.push(if glance > 0.5 * POLICY.timing.busy_share { lost_share(CLOSE_LOOK) } else { glance });
        self.last = Some(Instant::now());
    }

    pub fn look_if_due(&mut self) {
        if ranks::any(self.last.is_none_or(|last| last.elapsed() > LOOK_EVERY)) {
            self.look();
        }
    }

    /// The share of the cores' time that others took, if they did so in two looks or more, and in a quarter of all.
    pub fn busy(&self) -> Option<f64> {
        let busy: Vec<f64> = self.lost.iter().copied().filter(|&lost| lost > POLICY.timing.busy_share).collect();
        (busy.len() >= 2 && 4 * busy.len() >= self.lost.len()).then(|| busy.iter().sum::<f64>() / busy.len() as f64)
    }
}

fn lost_share(duration: Duration) -> f64 {
    // More threads than cores would take the time from each other.
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    let spin = || {
        let start = Instant::now();
        let (mut last, mut lost) = (start, Duration::ZERO);
        while last - start < duration {
            let now = Instant::now();
            lost += Some(now - last).filter(|&gap| gap > GAP).unwrap_or_default();
            last = now;
        }
        lost.div_duration_f64(last - start)
    };
    let shares: Vec<f64> =
        rayon::broadcast(|thread| (thread.index() < cores).then(spin)).into_iter().flatten().collect();
    ranks::largest(shares.iter().sum::<f64>() / shares.len() as f64)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_hiccup_is_no_load() {
        let busy = |lost: &[f64]| Load { lost: lost.to_vec(), ..Load::default() }.busy();
        assert_eq!(busy(&[0.0, 0.5]), None);
        assert_eq!(busy(&[0.5, 0.5, 0.0, 0.0, 0.0, 0.0, 0.0, 0.01, 0.0]), None);
        assert_eq!(busy(&[0.5, 0.0, 0.5]), Some(0.5));
    }
}
