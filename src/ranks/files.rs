//! States on their way to and from a file. They pass through the lead in pieces, so that no rank holds a whole one.
//!
//! A file has so many `states`, and after them any values that every rank holds. A rank has the same in the same order,
//! but only its own shells of each state.

use std::borrow::Cow;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Read};
use std::path::Path;

use super::{TEAM, Team, block, on_lead, own, own_places, share};
use crate::{Error, Result};

/// The values in a piece.
const PIECE: usize = 1 << 16;

/// A file's values in order.
pub(crate) type Pieces<'a, 'b> = &'a mut dyn Iterator<Item = Cow<'b, [f64]>>;

/// Hands every rank's values to a job on the lead. The others get its error, or else the default value.
pub(crate) fn collect<T: Default>(values: &[f64], states: usize, job: impl FnOnce(Pieces) -> Result<T>) -> Result<T> {
    let Some(Team { link, rank, count, state_shape: [shells, shell_len], .. }) = TEAM.get() else {
        return job(&mut values.chunks(PIECE).map(Cow::Borrowed));
    };
    let own_len = own(shells).len() * shell_len;
    let (spread, common) = values.split_at(states * own_len);
    if rank > 0 {
        spread.chunks(own_len).flat_map(|state| state.chunks(PIECE)).for_each(|piece| link.send(0, piece));
        return on_lead(|| Ok(T::default()));
    }
    let lens: Vec<usize> = (0..count).map(|other| block(other, shells).len() * shell_len).collect();
    let receive = |other: usize, len: usize| {
        let mut piece = vec![0.0; len.min(PIECE)];
        link.receive(other, &mut piece);
        Cow::Owned(piece)
    };
    let (lens, receive) = (&lens, &receive);
    let from = move |other: usize| (0..lens[other]).step_by(PIECE).map(move |done| receive(other, lens[other] - done));
    let mut pieces = (spread.chunks(own_len))
        .flat_map(|state| state.chunks(PIECE).map(Cow::Borrowed).chain((1..count).flat_map(from)))
        .chain(common.chunks(PIECE).map(Cow::Borrowed));
    on_lead(|| {
        let outcome = job(&mut pieces);
        // After a failure the others are still sending.
        pieces.for_each(drop);
        outcome
    })
}

/// Tells whether this rank holds the value at a place in a file.
pub(crate) fn keeps(states: usize) -> impl Fn(usize) -> bool {
    let [shells, shell_len] = TEAM.get().map_or([0; 2], |team| team.state_shape);
    let (own, state_len) = (own_places(&[shells, shell_len]), shells * shell_len);
    move |place| place >= states * state_len || own.contains(&(place % state_len))
}

/// Opens a file that the lead reads for all. Each rank sees the same bytes and errors, and must read as far as the others.
pub(crate) fn open(path: &Path) -> io::Result<impl BufRead> {
    let reader: Box<dyn Read> = match TEAM.get() {
        None => Box::new(File::open(path)?),
        Some(_) => Box::new(Relay(io_on_lead(|| File::open(path).map(Some))?)),
    };
    Ok(BufReader::with_capacity(PIECE * size_of::<f64>(), reader))
}

struct Relay(Option<File>);

impl Read for Relay {
    fn read(&mut self, room: &mut [u8]) -> io::Result<usize> {
        let len = io_on_lead(|| self.0.as_mut().map_or(Ok(0), |file| file.read(room)))?;
        let bytes = share(0, room[..len].to_vec());
        room[..bytes.len()].copy_from_slice(&bytes);
        Ok(bytes.len())
    }
}

fn io_on_lead<T: Default>(job: impl FnOnce() -> io::Result<T>) -> io::Result<T> {
    on_lead(|| job().map_err(|cause| Error::Failed(cause.to_string()))).map_err(io::Error::other)
}
