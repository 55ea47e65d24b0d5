//! Fuzz targets for the readers that we wrote. `scripts/fuzz` runs them under libFuzzer, and a unit
//! test runs them on their seeds. They are no part of the shipped binary.

#![allow(
    clippy::expect_used,
    clippy::unwrap_used,
    reason = "a panic is a finding"
)]

mod ldif;
mod saml;
mod sealed;

struct Target {
    name: &'static str,
    /// Returns whether the input was accepted, and panics if what was read from it is wrong.
    read: fn(&[u8]) -> bool,
    seeds: fn() -> Vec<Vec<u8>>,
}

const TARGETS: [Target; 5] = [
    saml::BINDINGS,
    saml::REQUESTS,
    saml::METADATA,
    ldif::LDIF,
    sealed::SEALED,
];

#[cfg(fuzzing)]
mod under_libfuzzer {
    use std::{env, fs, sync::LazyLock};

    use super::{TARGETS, Target};

    static CHOSEN: LazyLock<&Target> = LazyLock::new(|| {
        let name = env::var("FUZZ_TARGET").expect("FUZZ_TARGET");
        TARGETS
            .iter()
            .find(|target| target.name == name)
            .expect("no such target")
    });

    /// Writes the seeds to the corpus. Each run must, as they are signed and sealed with its keys.
    fn write_seeds() {
        let folder = env::var("FUZZ_CORPUS").expect("FUZZ_CORPUS");
        for (number, seed) in (CHOSEN.seeds)().iter().enumerate() {
            fs::write(format!("{folder}/seed-{number}"), seed).unwrap();
        }
    }

    libfuzzer_sys::fuzz_target!(init: write_seeds(), |input: &[u8]| {
        (CHOSEN.read)(input);
    });
}

#[test]
fn each_fuzz_target_accepts_its_seeds_and_survives_their_beginnings() {
    for Target { name, read, seeds } in TARGETS {
        for (number, seed) in seeds().iter().enumerate() {
            assert!(read(seed), "{name} refuses seed {number}");
            for end in (0..seed.len()).step_by(37) {
                read(&seed[..end]);
            }
        }
        assert!(!read(b"\xff"), "{name} accepts anything");
    }
}
