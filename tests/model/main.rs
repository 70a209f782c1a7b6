//! The Wigner-Poisson system against the oracle, conservation laws and published values.

mod oracle;
mod threads;
