//! Shared libraries.

use std::ffi::{OsStr, c_char};
use std::mem::ManuallyDrop;

use zelus_fmi_standard::description::Interface;

use crate::error::{Error, Result};
use crate::fmu::Fmu;

pub(crate) struct Library(ManuallyDrop<libloading::Library>);

impl Library {
    pub fn of(fmu: &Fmu, interface: &Interface) -> Result<Self> {
        let entry = fmu.binary(interface)?;
        let path = fmu.archive.folder()?.join(&entry);
        Self::open(path.as_os_str()).map_err(|cause| {
            let cause = cause.replace(&format!("{}: ", path.display()), "");
            let needs_python = cause.contains("symbol: Py") || cause.contains("symbol: _Py");
            let hint =
                if needs_python { "; the FMU needs Python, so name its libpython3.N.so in LD_PRELOAD" } else { "" };
            Error::failure(crate::text::printable(&format!("cannot load {entry}: {cause}{hint}")))
        })
    }

    /// Binds all symbols now, so that a missing one is an error here and not an abort later.
    pub(super) fn open(path: &OsStr) -> Result<Self, String> {
        // SAFETY: loading runs the library's initialisers. Running its code is what the user asked for.
        #[cfg(unix)]
        let library = unsafe { libloading::os::unix::Library::open(Some(path), libc::RTLD_NOW | libc::RTLD_LOCAL) };
        // SAFETY: as above. The flag finds the libraries that lie beside this one.
        #[cfg(windows)]
        let library = unsafe {
            use libloading::os::windows::{LOAD_WITH_ALTERED_SEARCH_PATH, Library};
            Library::load_with_flags(path.to_string_lossy().replace('/', "\\"), LOAD_WITH_ALTERED_SEARCH_PATH)
        };
        match library {
            Ok(library) => Ok(Self(ManuallyDrop::new(library.into()))),
            Err(error) => Err(std::error::Error::source(&error).map_or(error.to_string(), ToString::to_string)),
        }
    }

    /// # Safety
    /// `T` is a pointer to the symbol's true type, and is not used after the library is dropped.
    pub(super) unsafe fn symbol<T: Copy>(&self, name: &str) -> Option<T> {
        // SAFETY: the caller's promise.
        unsafe { self.0.get::<T>(name) }.ok().map(|symbol| *symbol)
    }

    pub fn exports(&self, name: &str) -> bool {
        // SAFETY: the address is not used.
        unsafe { self.symbol::<*const ()>(name) }.is_some()
    }

    /// The answer of `fmi2GetVersion` or `fmi3GetVersion`.
    pub fn version(&self, fmu: &Fmu) -> Option<String> {
        let name = format!("fmi{}GetVersion", &fmu.version().as_str()[..1]);
        // SAFETY: both functions take nothing and return a constant string.
        unsafe {
            Some(super::environment::string(self.symbol::<unsafe extern "C" fn() -> *const c_char>(&name)?()).into())
        }
    }
}

impl Drop for Library {
    /// Many FMUs leave threads or exit handlers behind, and crash once unloaded. Only Windows needs the unloading,
    /// to let the file be removed.
    fn drop(&mut self) {
        if cfg!(windows) {
            // SAFETY: the field is not used again.
            unsafe { ManuallyDrop::drop(&mut self.0) }
        }
    }
}
