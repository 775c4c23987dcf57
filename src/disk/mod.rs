//! Files, mapping, flush, rename and lock: the only seam to the operating system.
//!
//! [`Disk`] and [`RawFile`] are what an implementation provides. The layers above use [`Folder`]
//! and [`File`], which add the path to every error.

mod advice;
mod folder;
mod mapping;
mod os;
mod prefetch;
#[cfg(feature = "simulation")]
mod simulated;

use std::io;
use std::path::Path;

use memmap2::MmapRaw;

pub(crate) use advice::prefer_huge_pages;
pub(crate) use folder::{File, Folder};
pub(crate) use mapping::Mapping;
pub(crate) use os::OsDisk;
pub(crate) use prefetch::prefetch;
#[cfg(feature = "simulation")]
pub use simulated::{Omission, SimulatedDisk};

#[cfg(not(unix))]
compile_error!("dlix needs a Unix system: it relies on flock and on unlinking mapped files");

/// How a file is opened.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Access {
    Read,
    Write,
    /// Created, or emptied if it exists.
    Create,
}

/// Holds a folder's lock until it is dropped.
pub(crate) type Lock = Box<dyn Send + Sync>;

/// Tells a folder from another that has taken its path.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Identity {
    device: u64,
    inode: u64,
}

/// A file system.
pub(crate) trait Disk: Send + Sync {
    fn open(&self, path: &Path, access: Access) -> io::Result<Box<dyn RawFile>>;
    fn rename(&self, from: &Path, to: &Path) -> io::Result<()>;
    /// Files that are open or mapped stay readable.
    fn remove(&self, path: &Path) -> io::Result<()>;
    fn create_folder(&self, path: &Path) -> io::Result<()>;
    fn remove_folder(&self, path: &Path) -> io::Result<()>;
    /// Makes the folder's entries durable.
    fn flush_folder(&self, path: &Path) -> io::Result<()>;
    fn list(&self, path: &Path) -> io::Result<Vec<String>>;
    /// Locks a folder without waiting; `None` if another opener's lock is in the way.
    fn lock(&self, path: &Path, exclusive: bool) -> io::Result<Option<Lock>>;
    /// What is at a path now; `None` if this disk's folders cannot be replaced.
    fn identity(&self, _path: &Path) -> io::Result<Option<Identity>> {
        Ok(None)
    }
    /// A number for store ids and log salts that stored data cannot predict.
    fn random(&self) -> u64;
}

/// An open file. Reads and writes are whole, or fail.
pub(crate) trait RawFile: Send + Sync {
    fn read_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<()>;
    fn write_at(&self, bytes: &[u8], offset: u64) -> io::Result<()>;
    fn len(&self) -> io::Result<u64>;
    fn set_len(&self, bytes: u64) -> io::Result<()>;
    /// Makes the contents and the length durable.
    fn flush(&self) -> io::Result<()>;
    /// A hint that a flush will come. It makes nothing durable.
    fn start_flush(&self) {}
    /// Maps `bytes` read-only, which may reach past the end. `None` if this disk has no mappings.
    fn map(&self, bytes: usize) -> io::Result<Option<MmapRaw>>;
}
