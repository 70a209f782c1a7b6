//! The Wigner-Poisson system against the oracle, conservation laws and published values.

mod material;
mod oracle;
mod threads;
