//! What the ranks need of a message-passing library.

/// Values for a rank, and room for as many from it.
pub(super) type Trade<'a> = (usize, &'a [f64], &'a mut [f64]);

pub(super) trait Link {
    /// Gives every rank all of the values. Rank k has filled those from the k-th bound to the next.
    fn gather(&self, values: &mut [f64], bounds: &[usize]);

    fn broadcast(&self, root: usize, bytes: &mut [u8]);

    fn send(&self, rank: usize, values: &[f64]);

    fn receive(&self, rank: usize, values: &mut [f64]);

    /// Makes the trades while `meanwhile` runs.
    fn trade(&self, trades: Vec<Trade>, meanwhile: &mut dyn FnMut());

    /// Tells a rank the exit status with which this one has ended. No other call can mistake that message.
    fn announce(&self, rank: usize, status: u8);

    /// A rank and the status that it announced, if one has arrived.
    fn announcement(&self) -> Option<(usize, u8)>;

    /// The last call, which every rank makes.
    fn close(&self);

    /// Ends every rank at once.
    fn abort(&self, status: u8) -> !;
}

/// What a rank knows once it has joined the others.
pub(super) struct Joined {
    pub link: &'static dyn Link,
    pub rank: usize,
    pub count: usize,
    pub machine: String,
}
