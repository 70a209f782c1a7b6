//! The built-in methods.

use crate::method::Method;
use crate::methods;

/// Every method of this build, in the order in which reports list them.
pub fn all() -> Vec<Box<dyn Method>> {
    vec![
        Box::new(methods::rk4::Rk4),
        Box::new(methods::tsit5::Tsit5),
        Box::new(methods::rock4::Rock4),
        Box::new(methods::ark4::Ark4),
        Box::new(methods::imex3::Imex3),
        Box::new(methods::buot_jensen::BuotJensen),
        Box::new(methods::buot_jensen_2::BuotJensen2),
        Box::new(methods::aim_and_shoot::AimAndShoot),
        Box::new(methods::bdf::Bdf),
        #[cfg(feature = "sundials")]
        Box::new(methods::cvode::Cvode::Bdf),
        #[cfg(feature = "sundials")]
        Box::new(methods::cvode::Cvode::Adams),
    ]
}

/// The method with exactly this name.
pub fn find(name: &str) -> Option<Box<dyn Method>> {
    all().into_iter().find(|method| method.info().name == name)
}

/// The names of the methods that this build lacks, each with the way to get it.
pub fn unavailable() -> Vec<(&'static str, &'static str)> {
    const HOW: &str = "build with `--features sundials`, which needs cmake and libclang";
    if cfg!(feature = "sundials") { Vec::new() } else { vec![("cvode-bdf", HOW), ("cvode-adams", HOW)] }
}
