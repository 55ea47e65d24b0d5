//! The paths of the identity provider's SAML endpoints, as its metadata publishes them.

pub const SSO_REDIRECT_PATH: &str = "/idp/profile/SAML2/Redirect/SSO";
pub const SSO_POST_PATH: &str = "/idp/profile/SAML2/POST/SSO";
pub const SLO_REDIRECT_PATH: &str = "/idp/profile/SAML2/Redirect/SLO";
pub const SLO_POST_PATH: &str = "/idp/profile/SAML2/POST/SLO";
