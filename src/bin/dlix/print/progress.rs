//! The progress bar of a load. It is drawn only if standard error is a terminal, and is wiped at
//! the end.

use std::time::Duration;

use dlix::{Phase, Progress};
use indicatif::{ProgressBar, ProgressStyle};

pub struct Bar {
    bar: ProgressBar,
    phase: Option<Phase>,
}

impl Bar {
    pub fn new() -> Self {
        Self { bar: ProgressBar::no_length(), phase: None }
    }

    pub fn show(&mut self, progress: Progress) {
        if self.bar.is_hidden() {
            return;
        }
        if self.phase.replace(progress.phase) != Some(progress.phase) {
            self.start(&progress);
        }
        self.bar.set_position(progress.done);
    }

    fn start(&self, progress: &Progress) {
        let template = match (progress.phase, progress.total) {
            (Phase::Reading, Some(_)) => "{spinner} {msg:9} {wide_bar} {bytes}/{total_bytes}",
            (Phase::Reading, None) => "{spinner} {msg:9} {bytes}",
            (_, Some(_)) => "{spinner} {msg:9} {wide_bar} {human_pos}/{human_len}",
            (_, None) => "{spinner} {msg:9} {human_pos}",
        };
        if let Ok(style) = ProgressStyle::with_template(template) {
            self.bar.set_style(style);
        }
        self.bar.reset();
        self.bar.set_length(progress.total.unwrap_or(0));
        self.bar.set_message(progress.phase.to_string());
        // Sorting and flushing report nothing, so the spinner turns by itself.
        self.bar.enable_steady_tick(Duration::from_millis(120));
    }
}

impl Drop for Bar {
    fn drop(&mut self) {
        self.bar.finish_and_clear();
    }
}
