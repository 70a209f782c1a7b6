//! What `wigner_diode` points to.

use std::ffi::{CStr, CString};
use std::path::Path;

use wigner_testbed::Result;
use wigner_testbed::api::{Context, Named};
use wigner_testbed::case::Case;
use wigner_testbed::internal::OnArrays;
use wigner_testbed::model::Wigner;

pub struct Diode {
    arrays: OnArrays,
    part_names: Vec<CString>,
    t_end_fs: f64,
}

impl Diode {
    pub(crate) fn open(name_or_path: &Path, overrides: &[&str]) -> Result<Self> {
        let case = Case::load(name_or_path, overrides)?;
        let t_end_fs = case.run.t_end_fs;
        let arrays = OnArrays::new(&Named::from(case), &Context::default())?;
        Ok(Self { part_names: arrays.part_names().iter().copied().flat_map(CString::new).collect(), arrays, t_end_fs })
    }

    pub(crate) fn system(&self) -> &Wigner {
        self.arrays.system()
    }

    pub(crate) fn t_end_fs(&self) -> f64 {
        self.t_end_fs
    }

    pub(crate) fn part_count(&self) -> usize {
        self.part_names.len()
    }

    pub(crate) fn part_name(&self, part: usize) -> Result<&CStr> {
        self.arrays.check_part(part).map(|()| self.part_names[part].as_c_str())
    }

    pub(crate) fn work<T: Send>(&self, job: impl FnOnce(&OnArrays) -> T + Send) -> T {
        // A call has several parallel passes. Inside the pool, the caller is put to sleep only once for all of them.
        let is_threaded = self.arrays.is_worth_threads() && rayon::current_num_threads() > 1;
        if is_threaded { rayon::scope(|_| job(&self.arrays)) } else { job(&self.arrays) }
    }
}
