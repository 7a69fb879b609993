//! The warnings and errors that all tests' apps have logged.

use std::fmt::Debug;
use std::sync::Mutex;

use bevy::log::Level;
use bevy::log::tracing::field::Field;
use bevy::log::tracing::{Event, Subscriber, subscriber};
use bevy::log::tracing_subscriber::filter::LevelFilter;
use bevy::log::tracing_subscriber::layer::{Context, SubscriberExt};
use bevy::log::tracing_subscriber::{Layer, Registry};

static LINES: Mutex<Vec<(Level, String)>> = Mutex::new(Vec::new());

struct Keep;

impl<S: Subscriber> Layer<S> for Keep {
    fn on_event(&self, event: &Event<'_>, _: Context<'_, S>) {
        let mut line = String::new();
        event.record(&mut |_: &Field, value: &dyn Debug| line += &format!("{value:?}"));
        eprintln!("{} {line}", event.metadata().level());
        LINES.lock().unwrap().push((*event.metadata().level(), line));
    }
}

/// Only the first call counts.
pub fn start() {
    drop(subscriber::set_global_default(Registry::default().with(LevelFilter::WARN).with(Keep)));
}

pub fn count(level: Level, text: &str) -> usize {
    LINES
        .lock()
        .unwrap()
        .iter()
        .filter(|(its_level, line)| *its_level == level && line.contains(text))
        .count()
}

pub fn has(level: Level, text: &str) -> bool {
    count(level, text) > 0
}
