//! The crash test can fail: it notices each precaution that is left out.

use dlix::{Omission, SimulatedDisk};

use super::history::History;
use super::power_cuts::{Counts, check};

fn is_noticed(omission: Omission) {
    let first_loss = |seed: u64| {
        // The store is made with every precaution, so that what fails is the work on it.
        let mut history = History::new(SimulatedDisk::new(seed), None, seed).run(1);
        history.disk.omit(omission);
        let made = history.disk.steps();
        history = history.run(80);
        let mut cuts =
            history.disk.cut_points().into_iter().filter(|&steps| steps > made).step_by(7);
        cuts.find_map(|steps| check(&history, steps, steps, false, &mut Counts::new()).err())
    };
    // Without the salt even a history with no cut can meet damage, which it asserts against.
    let or_panic = |seed| {
        std::panic::catch_unwind(|| first_loss(seed)).unwrap_or_else(|panic| {
            panic
                .downcast::<String>()
                .ok()
                .map(|cause| *cause)
                .filter(|cause| cause.contains("damaged"))
        })
    };
    println!("without {omission:?}: {}", (0..40).find_map(or_panic).expect("nothing was lost"));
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
