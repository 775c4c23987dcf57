//! The operating system's file system.

use std::fs::{self, TryLockError};
use std::hash::{BuildHasher, RandomState};
use std::io;
use std::os::unix::fs::{FileExt, MetadataExt};
use std::path::Path;
use std::time::SystemTime;

use memmap2::{MmapOptions, MmapRaw};

use super::{Access, Disk, Identity, Lock, RawFile};

pub(crate) struct OsDisk;

impl Disk for OsDisk {
    fn open(&self, path: &Path, access: Access) -> io::Result<Box<dyn RawFile>> {
        // Opening a named pipe would wait for ever.
        if fs::metadata(path).is_ok_and(|found| !found.is_file()) {
            return Err(io::Error::new(io::ErrorKind::NotFound, "not a regular file"));
        }
        let file = fs::File::options()
            .read(true)
            .write(access != Access::Read)
            .create(access == Access::Create)
            .truncate(access == Access::Create)
            .open(path)?;
        Ok(Box::new(file))
    }

    fn rename(&self, from: &Path, to: &Path) -> io::Result<()> {
        fs::rename(from, to)
    }

    fn remove(&self, path: &Path) -> io::Result<()> {
        fs::remove_file(path)
    }

    fn create_folder(&self, path: &Path) -> io::Result<()> {
        fs::create_dir(path)
    }

    fn remove_folder(&self, path: &Path) -> io::Result<()> {
        fs::remove_dir(path)
    }

    fn flush_folder(&self, path: &Path) -> io::Result<()> {
        fs::File::open(path)?.sync_all()
    }

    fn list(&self, path: &Path) -> io::Result<Vec<String>> {
        let entries = fs::read_dir(path)?;
        entries.map(|entry| Ok(entry?.file_name().to_string_lossy().into_owned())).collect()
    }

    // The lock is on the folder itself, so it cannot be deleted and works on read-only media.
    fn lock(&self, path: &Path, exclusive: bool) -> io::Result<Option<Lock>> {
        if !fs::metadata(path)?.is_dir() {
            return Err(io::ErrorKind::NotADirectory.into());
        }
        let folder = fs::File::open(path)?;
        match if exclusive { folder.try_lock() } else { folder.try_lock_shared() } {
            Ok(()) => Ok(Some(Box::new(Locked(folder)))),
            Err(TryLockError::WouldBlock) => Ok(None),
            Err(TryLockError::Error(error)) => Err(error),
        }
    }

    fn identity(&self, path: &Path) -> io::Result<Option<Identity>> {
        fs::metadata(path).map(|found| Some(Identity { device: found.dev(), inode: found.ino() }))
    }

    fn random(&self) -> u64 {
        RandomState::new().hash_one(SystemTime::now())
    }
}

struct Locked(fs::File);

impl Drop for Locked {
    // Closing alone would leave the lock with a child process between its fork and its exec.
    fn drop(&mut self) {
        let _ = self.0.unlock();
    }
}

impl RawFile for fs::File {
    fn read_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<()> {
        self.read_exact_at(buffer, offset)
    }

    fn write_at(&self, bytes: &[u8], offset: u64) -> io::Result<()> {
        self.write_all_at(bytes, offset)
    }

    fn len(&self) -> io::Result<u64> {
        Ok(self.metadata()?.len())
    }

    fn set_len(&self, bytes: u64) -> io::Result<()> {
        fs::File::set_len(self, bytes)
    }

    fn flush(&self) -> io::Result<()> {
        self.sync_data()
    }

    fn start_flush(&self) {
        super::advice::start_writing(self);
    }

    fn map(&self, bytes: usize) -> io::Result<Option<MmapRaw>> {
        MmapOptions::new().len(bytes).map_raw_read_only(self).map(Some)
    }
}
