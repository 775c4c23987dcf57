//! A store's folder and its files, with errors that name the path.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use memmap2::MmapRaw;

use super::{Access, Disk, Identity, Lock, RawFile};
use crate::error::{Error, ErrorKind, Result};

#[derive(Clone)]
pub(crate) struct Folder {
    disk: Arc<dyn Disk>,
    /// As the user gave it, for messages.
    path: PathBuf,
    /// Files are opened by name long after the store is, when the working directory may differ.
    absolute: PathBuf,
    /// The folder that was locked. The lock keeps it open, so no other can get its identity.
    locked: OnceLock<Option<Identity>>,
}

impl Folder {
    pub fn new(disk: Arc<dyn Disk>, path: &Path) -> Result<Self> {
        let absolute = std::path::absolute(path).map_err(|e| Error::io("find", path, e))?;
        Ok(Self { disk, path: path.to_owned(), absolute, locked: OnceLock::new() })
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn disk(&self) -> &Arc<dyn Disk> {
        &self.disk
    }

    /// Makes the folder, and the missing ones above it, durably. False if it was there.
    pub fn create(&self) -> Result<bool> {
        self.create_at(&self.absolute).map_err(|e| Error::io("create", &self.path, e))
    }

    fn create_at(&self, path: &Path) -> io::Result<bool> {
        let Some(parent) = path.parent() else { return Ok(false) };
        let created = match self.disk.create_folder(path) {
            Ok(()) => true,
            Err(error) if error.kind() == io::ErrorKind::AlreadyExists => false,
            Err(error) if error.kind() == io::ErrorKind::NotFound => {
                self.create_at(parent)?;
                self.disk.create_folder(path)?;
                true
            }
            Err(error) => return Err(error),
        };
        // An existing folder may be as new as ours, but its parent need not be readable.
        match self.disk.flush_folder(parent) {
            Err(error) if error.kind() != io::ErrorKind::PermissionDenied => Err(error),
            _ => Ok(created),
        }
    }

    pub fn remove_if_empty(&self) {
        let _ = self.disk.remove_folder(&self.absolute);
    }

    pub fn lock(&self, exclusive: bool) -> Result<Lock> {
        let path = self.path.clone();
        let cause = match self.disk.lock(&self.absolute, exclusive) {
            Ok(Some(lock)) => {
                let identity = self.disk.identity(&self.absolute);
                let identity = identity.map_err(|e| Error::io("lock", &path, e))?;
                self.locked.get_or_init(|| identity);
                return Ok(lock);
            }
            Ok(None) => return Err(ErrorKind::InUse { path }.into()),
            Err(error) => match error.kind() {
                io::ErrorKind::NotFound => "there is no such folder",
                io::ErrorKind::NotADirectory => "it is a file, and a store is a folder",
                _ => return Err(Error::io("lock", &path, error)),
            },
        };
        Err(ErrorKind::NotAStore { path, cause: cause.to_owned() }.into())
    }

    /// Where a file is. Fails if the path no longer leads to the locked folder, since files of the
    /// same names would then be another store's, which may have lent out their bytes.
    fn locate(&self, name: &str) -> Result<PathBuf> {
        let Some(&locked) = self.locked.get() else { return Ok(self.absolute.join(name)) };
        let cause = match self.disk.identity(&self.absolute) {
            Ok(found) if found == locked => return Ok(self.absolute.join(name)),
            Err(error) if error.kind() != io::ErrorKind::NotFound => error,
            _ => io::Error::other("the folder was moved or removed while the store was open"),
        };
        Err(Error::io("use", &self.path, cause))
    }

    /// Opens one of the store's files. One that is missing is damage.
    pub fn open(&self, name: &str, access: Access) -> Result<File> {
        let path = self.path.join(name);
        match self.disk.open(&self.locate(name)?, access) {
            Ok(raw) => Ok(File { raw, path }),
            Err(error) if access == Access::Create => Err(Error::io("create", &path, error)),
            Err(error) if error.kind() == io::ErrorKind::NotFound => {
                Err(Error::damaged(name, None, "the file is missing"))
            }
            Err(error) => Err(Error::io("open", &path, error)),
        }
    }

    pub fn rename(&self, from: &str, to: &str) -> Result<()> {
        let renamed = self.disk.rename(&self.locate(from)?, &self.locate(to)?);
        renamed.map_err(|e| Error::io("rename", &self.path.join(from), e))
    }

    pub fn remove(&self, name: &str) -> Result<()> {
        let removed = self.disk.remove(&self.locate(name)?);
        removed.map_err(|e| Error::io("remove", &self.path.join(name), e))
    }

    pub fn flush(&self) -> Result<()> {
        self.disk.flush_folder(&self.absolute).map_err(|e| Error::io("flush", &self.path, e))
    }

    pub fn list(&self) -> Result<Vec<String>> {
        self.disk.list(&self.absolute).map_err(|e| Error::io("list", &self.path, e))
    }
}

pub(crate) struct File {
    raw: Box<dyn RawFile>,
    path: PathBuf,
}

impl File {
    pub fn read_at(&self, buffer: &mut [u8], offset: u64) -> Result<()> {
        self.raw.read_at(buffer, offset).map_err(|e| self.error("read", e))
    }

    /// Reads a range that the caller has checked against the file's length.
    pub fn read_range(&self, offset: u64, bytes: u64) -> Result<Vec<u8>> {
        let too_large = || self.error("read", io::ErrorKind::OutOfMemory.into());
        let bytes = usize::try_from(bytes).map_err(|_| too_large())?;
        let mut buffer = Vec::new();
        buffer.try_reserve_exact(bytes).map_err(|_| too_large())?;
        buffer.resize(bytes, 0);
        self.read_at(&mut buffer, offset)?;
        Ok(buffer)
    }

    pub fn write_at(&self, bytes: &[u8], offset: u64) -> Result<()> {
        self.raw.write_at(bytes, offset).map_err(|e| self.error("write", e))
    }

    pub fn len(&self) -> Result<u64> {
        self.raw.len().map_err(|e| self.error("measure", e))
    }

    pub fn set_len(&self, bytes: u64) -> Result<()> {
        self.raw.set_len(bytes).map_err(|e| self.error("shorten", e))
    }

    pub fn flush(&self) -> Result<()> {
        self.raw.flush().map_err(|e| self.error("flush", e))
    }

    pub fn start_flush(&self) {
        self.raw.start_flush();
    }

    pub(super) fn map(&self, bytes: usize) -> Result<Option<MmapRaw>> {
        self.raw.map(bytes).map_err(|e| self.error("map", e))
    }

    pub(super) fn error(&self, action: &'static str, source: io::Error) -> Error {
        Error::io(action, &self.path, source)
    }
}
