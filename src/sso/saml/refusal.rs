//! Why a SAML sign-in is refused: the status, the words for the facility, and the operator's fix.

use serde::{Deserialize, Serialize};

use crate::{
    saml::Refusal,
    sso::refusal_log::{Explanation, Timing},
};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum Cause {
    #[serde(rename = "invalid-name-id-policy")]
    UnknownFormat,
    MailNotAllowed,
    OtherQualifier,
    UnknownContext,
    WeakLogin,
    InteractionRequired,
    ConsentDeclined,
    OtherSubject,
}

impl Cause {
    pub fn status(self) -> Refusal {
        match self {
            Self::UnknownFormat | Self::MailNotAllowed | Self::OtherQualifier => {
                Refusal::InvalidNameIdPolicy
            }
            Self::UnknownContext | Self::WeakLogin => Refusal::NoAuthnContext,
            Self::InteractionRequired => Refusal::NoPassive,
            Self::ConsentDeclined => Refusal::RequestDenied,
            Self::OtherSubject => Refusal::UnknownPrincipal,
        }
    }

    pub fn timing(self) -> Timing {
        match self {
            Self::UnknownFormat
            | Self::MailNotAllowed
            | Self::OtherQualifier
            | Self::UnknownContext => Timing::Now,
            Self::InteractionRequired => Timing::FirstNow,
            Self::WeakLogin | Self::ConsentDeclined | Self::OtherSubject => Timing::Hourly,
        }
    }

    /// Explains the refusal. Its `cause` is the StatusMessage, and so says no more about the person
    /// than the status does.
    pub fn explain(self) -> Explanation {
        let (cause, fix) = match self {
            Self::UnknownFormat => (
                "The NameIDPolicy asks for a format other than transient, persistent, emailAddress or unspecified.",
                "Have the facility ask for one of those or for none, and choose its NameID with `facility edit --name-id`.",
            ),
            Self::MailNotAllowed => (
                "The NameIDPolicy asks for the mail address, which this service is not set up to receive.",
                "To allow that, run `facility edit` with `--name-id email`.",
            ),
            Self::OtherQualifier => (
                "The NameIDPolicy asks for the identifier of another service, by its SPNameQualifier.",
                "Have the facility leave SPNameQualifier out, or set it to its own entityID.",
            ),
            Self::UnknownContext => (
                "No login here meets the RequestedAuthnContext. PasswordProtectedTransport and https://refeds.org/profile/mfa can be met.",
                "Have the facility ask for one of those, or for none.",
            ),
            Self::WeakLogin => (
                "The person did not log in as strongly as the service requires.",
                "The person can add a second factor, or the facility can ask for less.",
            ),
            Self::InteractionRequired => (
                "The request is passive, and the person would have to log in or answer a question.",
                "None is needed if the facility only checks for a session. Otherwise it must ask again without IsPassive.",
            ),
            Self::ConsentDeclined => (
                "The person declined to share their details with this service.",
                "The person can sign in again and accept. If many decline, check the facility's release profile.",
            ),
            Self::OtherSubject => (
                "The request names a Subject, and someone else is signed in.",
                "Have the facility leave the Subject out, or name the NameID that it was given.",
            ),
        };
        let (_, status) = self.status().codes();
        Explanation { status, cause, fix }
    }
}
