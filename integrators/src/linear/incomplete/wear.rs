//! When a preconditioner gets a new Jacobian: once the old one has cost as many further iterations as that would.

/// What a colour of the Jacobian costs in iterations, and what a renewal costs beside its colours.
const COLOUR_ITERATIONS: f64 = 0.5;
const RENEWAL_ITERATIONS: f64 = 3.0;
/// Whatever the iterations show, a Jacobian is renewed once they have cost this many times as much.
const LONGEST_SERVICE: f64 = 20.0;
/// What a lifetime that has been learnt grows by at each renewal, so that it is put to the test again.
const LENGTHENING: f64 = 1.1;

#[derive(Default)]
pub struct Wear {
    /// None if a new Jacobian is due.
    service: Option<Service>,
    /// A moving front spoils a Jacobian from one step to the next. This is the move at which that last happened.
    lifetime: Option<f64>,
}

#[derive(Default)]
struct Service {
    /// The time of the latest solve, and how often that has moved.
    t: f64,
    moves: f64,
    iterations: f64,
    /// The e-folds by which an iteration of the first solve cut the residual.
    fresh_rate: Option<f64>,
    /// The iterations that it would have saved at that rate.
    excess: f64,
}

impl Wear {
    pub fn renew(&mut self, t: f64) {
        self.service = Some(Service { t, ..Service::default() });
        self.lifetime.iter_mut().for_each(|lifetime| *lifetime *= LENGTHENING);
    }

    pub fn is_due_at(&mut self, t: f64) -> bool {
        self.service.take_if(|service| {
            service.moves += f64::from(std::mem::replace(&mut service.t, t) != t);
            self.lifetime.is_some_and(|lifetime| service.moves >= lifetime.floor())
        });
        self.service.is_none()
    }

    pub fn note(&mut self, iterations: f64, gain: f64, colours: usize) {
        let Some(service) = &mut self.service else { return };
        let (price, rate) = (
            RENEWAL_ITERATIONS + COLOUR_ITERATIONS * colours as f64,
            *service.fresh_rate.get_or_insert(gain / iterations),
        );
        let excess = iterations - (gain / rate).max(1.0);
        (service.iterations, service.excess) = (service.iterations + iterations, (service.excess + excess).max(0.0));
        if excess > price {
            self.lifetime = Some(service.moves.max(1.0));
        }
        self.service.take_if(|service| service.excess > price || service.iterations > LONGEST_SERVICE * price);
    }
}
