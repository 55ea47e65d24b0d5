//! This process's counters, and Prometheus's text format.
//!
//! A counter's labels are fixed here, so none can ever name a facility, an account or an address.

use std::{
    fmt::Display,
    sync::atomic::{AtomicU64, Ordering::Relaxed},
    time::Duration,
};

pub struct Counter(AtomicU64);

impl Counter {
    const fn new() -> Self {
        Self(AtomicU64::new(0))
    }

    pub fn count(&self) {
        self.0.fetch_add(1, Relaxed);
    }

    fn get(&self) -> u64 {
        self.0.load(Relaxed)
    }
}

pub static RIGHT_PASSWORDS: Counter = Counter::new();
pub static WRONG_PASSWORDS: Counter = Counter::new();
pub static ASSERTIONS: Counter = Counter::new();
pub static GOOD_RELOADS: Counter = Counter::new();
pub static BAD_RELOADS: Counter = Counter::new();

/// The upper bounds of the histogram's buckets, in milliseconds.
const BOUNDS: [u32; 8] = [5, 25, 100, 250, 500, 1000, 2500, 10_000];
const STATUSES: [&str; 6] = ["2xx", "3xx", "4xx", "429", "5xx", "503"];

static BY_STATUS: [Counter; STATUSES.len()] = [const { Counter::new() }; STATUSES.len()];
static BY_DURATION: [Counter; BOUNDS.len() + 1] = [const { Counter::new() }; BOUNDS.len() + 1];
static MICROSECONDS: Counter = Counter::new();

pub fn count_response(status: u16, elapsed: Duration) {
    let kind = match status {
        429 => 3,
        503 => 5,
        ..300 => 0,
        300..400 => 1,
        400..500 => 2,
        _ => 4,
    };
    BY_STATUS[kind].count();
    let bucket = BOUNDS.partition_point(|bound| Duration::from_millis((*bound).into()) < elapsed);
    BY_DURATION[bucket].count();
    MICROSECONDS
        .0
        .fetch_add(elapsed.as_micros().try_into().unwrap_or(0), Relaxed);
}

/// A page of metrics in Prometheus's text format, version 0.0.4.
pub struct Exposition(pub String);

impl Exposition {
    pub fn of_counters() -> Self {
        let mut page = Self(String::new());
        let by_status = STATUSES.into_iter().zip(BY_STATUS.iter().map(Counter::get));
        let help = "Responses by status; 429 and 503 are counted apart.";
        page.labelled("http_responses_total", help, "status", by_status);
        page.durations();
        let passwords = [
            ("right", RIGHT_PASSWORDS.get()),
            ("wrong", WRONG_PASSWORDS.get()),
        ];
        page.labelled(
            "password_checks_total",
            "Passwords checked.",
            "result",
            passwords,
        );
        page.single(
            "assertions_total",
            "Sign-ins to any facility.",
            ASSERTIONS.get(),
        );
        let reloads = [("done", GOOD_RELOADS.get()), ("refused", BAD_RELOADS.get())];
        page.labelled("reloads_total", "Reloads.", "result", reloads);
        page
    }

    pub fn single(&mut self, name: &str, help: &str, value: impl Display) {
        self.describe(name, kind_of(name), help);
        self.sample(name, value);
    }

    /// Adds a metric with one sample for each label value. The label values must need no escaping.
    pub fn labelled<'a>(
        &mut self,
        name: &str,
        help: &str,
        label: &str,
        values: impl IntoIterator<Item = (&'a str, impl Display)>,
    ) {
        self.describe(name, kind_of(name), help);
        for (which, value) in values {
            self.sample(&format!("{name}{{{label}=\"{which}\"}}"), value);
        }
    }

    fn durations(&mut self) {
        const NAME: &str = "http_response_seconds";
        self.describe(NAME, "histogram", "The time taken to answer.");
        let bounds = BOUNDS.map(|bound| (f64::from(bound) / 1000.0).to_string());
        let mut total = 0;
        for (bound, counter) in bounds.into_iter().chain(["+Inf".into()]).zip(&BY_DURATION) {
            total += counter.get();
            self.sample(&format!("{NAME}_bucket{{le=\"{bound}\"}}"), total);
        }
        let sum = Duration::from_micros(MICROSECONDS.get());
        self.sample(&format!("{NAME}_sum"), sum.as_secs_f64());
        self.sample(&format!("{NAME}_count"), total);
    }

    fn describe(&mut self, name: &str, kind: &str, help: &str) {
        self.0 +=
            &format!("# HELP umbrella_idp_{name} {help}\n# TYPE umbrella_idp_{name} {kind}\n");
    }

    fn sample(&mut self, series: &str, value: impl Display) {
        self.0 += &format!("umbrella_idp_{series} {value}\n");
    }
}

fn kind_of(name: &str) -> &'static str {
    if name.ends_with("_total") {
        "counter"
    } else {
        "gauge"
    }
}
