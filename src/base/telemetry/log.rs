//! The log: one line for each event, a sentence and then `key=value` fields, on standard error.
//!
//! When that is journald's stream, a line begins with its priority instead of the time.

use std::{
    fmt::{self, Write},
    sync::{LazyLock, Mutex},
};

use tracing::{Event, Level, Metadata, Subscriber, field::Field};
use tracing_subscriber::{
    field::MakeExt,
    filter::dynamic_filter_fn,
    fmt::{
        FmtContext, FormatEvent, FormatFields, FormattedFields,
        format::{Writer, debug_fn},
        time::{FormatTime, SystemTime},
    },
    prelude::*,
    registry::LookupSpan,
};

use crate::base::{config::LogLevel, sync::lock, text};

static LEVEL: Mutex<Level> = Mutex::new(Level::INFO);

/// Whether standard error goes to journald. `JOURNAL_STREAM` is inherited, so it counts only if it
/// names our own stream; see systemd.exec(5).
static IS_JOURNAL: LazyLock<bool> = LazyLock::new(|| {
    let ours = rustix::fs::fstat(std::io::stderr());
    let named = std::env::var("JOURNAL_STREAM");
    matches!((ours, named), (Ok(ours), Ok(named)) if named == format!("{}:{}", ours.st_dev, ours.st_ino))
});

pub fn start() {
    let lines = tracing_subscriber::fmt::layer()
        .with_writer(std::io::stderr)
        .log_internal_errors(false)
        .fmt_fields(debug_fn(write_field).delimited(" "))
        .event_format(Line);
    let _ = tracing_subscriber::registry()
        .with(lines)
        .with(dynamic_filter_fn(|metadata, _| is_enabled(metadata)))
        .try_init();
}

pub fn set_level(level: LogLevel) {
    *lock(&LEVEL) = match level {
        LogLevel::Error => Level::ERROR,
        LogLevel::Warning => Level::WARN,
        LogLevel::Info => Level::INFO,
        LogLevel::Debug => Level::DEBUG,
    };
}

/// Returns the prefix that gives journald a line's level, or nothing if we do not log to journald.
pub fn priority(level: Level) -> &'static str {
    match level {
        _ if !*IS_JOURNAL => "",
        Level::ERROR => "<3>",
        Level::WARN => "<4>",
        _ => "<6>",
    }
}

fn is_enabled(metadata: &Metadata) -> bool {
    // Libraries' events are dropped: they are noisy, and could link an account to a facility.
    metadata.target().starts_with(env!("CARGO_CRATE_NAME"))
        && (metadata.is_span() || *metadata.level() <= *lock(&LEVEL))
}

fn write_field(out: &mut Writer<'_>, field: &Field, value: &dyn fmt::Debug) -> fmt::Result {
    let value = format!("{value:?}");
    let is_quoted = value.starts_with('"') && value.ends_with('"');
    match field.name() {
        "message" => out.write_str(&value),
        name if is_quoted || !value.contains([' ', '"']) => write!(out, "{name}={value}"),
        name => write!(out, "{name}={value:?}"),
    }
}

struct Line;

impl<S, N> FormatEvent<S, N> for Line
where
    S: Subscriber + for<'a> LookupSpan<'a>,
    N: for<'a> FormatFields<'a> + 'static,
{
    fn format_event(
        &self,
        context: &FmtContext<'_, S, N>,
        mut out: Writer<'_>,
        event: &Event<'_>,
    ) -> fmt::Result {
        let level = *event.metadata().level();
        if !*IS_JOURNAL {
            SystemTime.format_time(&mut out)?;
            write!(out, " {level:>5} ")?;
        }
        let mut line = String::new();
        context.format_fields(Writer::new(&mut line), event)?;
        for span in context.event_scope().into_iter().flatten() {
            if let Some(fields) = span.extensions().get::<FormattedFields<N>>() {
                write!(line, " {fields}")?;
            }
        }
        writeln!(out, "{}{}", priority(level), text::printable(&line))
    }
}
