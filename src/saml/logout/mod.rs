//! The messages of single logout (Core 3.7; Profiles 4.4). In both directions, all are signed.

mod decrypt;
mod read;
mod write;

pub use read::{LogoutRequest, LogoutResponse};
pub use write::{LogoutStatus, LogoutWriter, Outbound};

pub const SLO_REDIRECT_PATH: &str = "/idp/profile/SAML2/Redirect/SLO";
pub const SLO_POST_PATH: &str = "/idp/profile/SAML2/POST/SLO";
