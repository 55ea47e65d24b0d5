//! SAML 2.0 Web Browser SSO, as a protocol of the sign-in engine. `crate::saml` has the messages.

mod authn_context;
mod name_id;
pub mod receive;
mod refusal;
mod request;
mod response;

pub(super) use self::name_id::SubjectNames;
pub use self::{
    request::{Request, Resolved},
    response::Post,
};
