//! The crash test can fail: it notices each precaution that is left out.

use dlix::{Omission, SimulatedDisk};

use super::history::History;
use super::power_cuts::{Counts, check_all};

fn is_noticed(omission: Omission) {
    let cause = (0..20).find_map(|seed| {
        let disk = SimulatedDisk::new(seed);
        disk.omit(omission);
        // Without the salt even a run with no cut can fail, which the history asserts.
        let run = || check_all(&History::new(disk, None, seed).run(60), seed, &mut Counts::new()).err();
        std::panic::catch_unwind(std::panic::AssertUnwindSafe(run))
            .unwrap_or_else(|panic| panic.downcast::<String>().ok().map(|cause| *cause))
    });
    println!("without {omission:?}: {}", cause.expect("nothing was lost"));
}

#[test]
fn without_the_log_flush() {
    is_noticed(Omission::LogFlush);
}

#[test]
fn without_the_double_write() {
    is_noticed(Omission::DoubleWrite);
}

#[test]
fn without_the_folder_flush() {
    is_noticed(Omission::FolderFlush);
}

#[test]
fn without_the_salt() {
    is_noticed(Omission::Salt);
}
