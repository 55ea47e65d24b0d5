//! Why a value of `userPassword` lets nobody in.

/// The reason why a person has no password that works.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, thiserror::Error)]
pub enum Unusable {
    #[error("no password")]
    Missing,
    #[error("a marker in place of a password")]
    Marker,
    #[error("a password in a scheme that cannot be checked here")]
    UnknownScheme,
    #[error("a password hash that is too costly to check")]
    TooCostly,
    #[error("a malformed password")]
    Malformed,
}

/// Reads a hash's cost parameter, which must be a positive decimal number up to `max`.
pub(super) fn cost(digits: &str, max: u32) -> Result<u32, Unusable> {
    if digits.bytes().all(|byte| byte == b'0') || !digits.bytes().all(|it| it.is_ascii_digit()) {
        return Err(Unusable::Malformed);
    }
    let cost = digits.parse().ok().filter(|cost| *cost <= max);
    cost.ok_or(Unusable::TooCostly)
}
