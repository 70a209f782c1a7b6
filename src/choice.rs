//! Enums that flags, keywords and tables spell by name.

use serde::{Deserialize, Deserializer, Serializer};
use wigner_integrators::{Family, LinearSolver, Preconditioning};

use crate::Result;
use crate::race::record::RaceStatus;
use crate::race::{By, Measure};
use crate::text::by_name;

/// One of a few named values.
pub(crate) trait Choice: Copy + 'static {
    fn name(self) -> &'static str;

    /// The value of this name, however it is spelled. The error names the nearest.
    fn named(name: &str) -> Result<Self>;
}

macro_rules! choices {
    ($($kind:ty: $noun:literal),*) => {$(
        impl Choice for $kind {
            fn name(self) -> &'static str {
                <$kind>::name(self)
            }

            fn named(name: &str) -> Result<Self> {
                by_name($noun, name, Self::ALL, Self::name)
            }
        }
    )*};
}

choices!(
    By: "yardstick",
    Family: "family",
    LinearSolver: "linear solver",
    Measure: "measure",
    Preconditioning: "preconditioner",
    RaceStatus: "status"
);

/// For `#[serde(with = "choice")]`.
pub(crate) fn serialize<S: Serializer>(value: &impl Choice, serializer: S) -> std::result::Result<S::Ok, S::Error> {
    serializer.serialize_str(value.name())
}

pub(crate) fn deserialize<'de, T: Choice, D: Deserializer<'de>>(from: D) -> std::result::Result<T, D::Error> {
    T::named(&String::deserialize(from)?).map_err(serde::de::Error::custom)
}

/// The same for an `Option`.
pub(crate) mod optional {
    use serde::{Deserialize, Deserializer, Serialize, Serializer};

    use super::Choice;

    pub fn serialize<S: Serializer>(value: &Option<impl Choice>, serializer: S) -> Result<S::Ok, S::Error> {
        value.map(Choice::name).serialize(serializer)
    }

    pub fn deserialize<'de, T: Choice, D: Deserializer<'de>>(from: D) -> Result<Option<T>, D::Error> {
        Option::<String>::deserialize(from)?.map(|name| T::named(&name).map_err(serde::de::Error::custom)).transpose()
    }
}
