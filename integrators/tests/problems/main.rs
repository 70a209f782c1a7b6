//! The catalogue of standard problems, and each problem against its published or exact values.

mod catalogue;
