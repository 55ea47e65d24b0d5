//! The settings that `facility add` and `facility edit` take.

use clap::builder::{BoolishValueParser, PossibleValuesParser, TypedValueParser};

use crate::{
    base::config::IdentifierScheme,
    cli::output,
    parties::{
        Admit,
        manage::{self, Changes},
    },
    saml::{Encryption, Signing},
};

#[derive(clap::Args)]
pub struct Options {
    /// What people see it called, in place of the name in its metadata
    #[arg(long)]
    name: Option<String>,
    /// Its contact person
    #[arg(long, value_name = "NAME")]
    contact_name: Option<String>,
    /// That person's mail address
    #[arg(long, value_name = "ADDRESS")]
    contact_mail: Option<String>,
    /// Where a new user starts at the facility
    #[arg(long, value_name = "URL")]
    landing_url: Option<String>,
    /// Where the module manager hands proposals over
    #[arg(long, value_name = "URL")]
    proposal_url: Option<String>,
    /// Where people's new details are sent. Turns dissemination on
    #[arg(long, value_name = "URL")]
    update_url: Option<String>,
    /// Whether people's new details are sent to the update URL
    #[arg(long, value_name = "on|off", value_parser = BoolishValueParser::new(), hide_possible_values = true)]
    dissemination: Option<bool>,
    /// The release profile: umbrella (the default), pass, requested, categories, or one of your own
    #[arg(long, value_name = "PROFILE")]
    release: Option<String>,
    /// How assertions are encrypted. The default is auto, as its metadata says
    #[arg(long, value_name = "MODE", ignore_case = true, value_parser = one_of::<Encryption>(&["auto", "gcm", "cbc", "off"]))]
    encryption: Option<Encryption>,
    /// What is signed. The default is auto: the response, and the assertion if its metadata wants that
    #[arg(long, value_name = "WHAT", ignore_case = true, value_parser = one_of::<Signing>(&["auto", "response", "assertion", "both"]))]
    sign: Option<Signing>,
    /// Its NameID, where its request leaves that open. The default is auto, as its metadata says
    #[arg(long, value_name = "KIND", ignore_case = true, value_parser = one_of::<String>(&["auto", "transient", "persistent", "email", "username"]))]
    name_id: Option<String>,
    /// Whose pairwise identifiers it gets: our own (the default), or those of an old Shibboleth salt
    #[arg(long, value_name = "WHOSE", ignore_case = true, value_parser = one_of::<IdentifierScheme>(&["own", "shibboleth"]))]
    identifiers: Option<IdentifierScheme>,
    /// Keep it out of the published metadata, and out of the lists that people see
    #[arg(long, value_name = "on|off", num_args = 0..=1, require_equals = true, default_missing_value = "on", value_parser = BoolishValueParser::new(), hide_possible_values = true)]
    internal: Option<bool>,
    /// Which accounts may sign in. The default is any
    #[arg(long, value_name = "WHICH", ignore_case = true, value_parser = one_of::<Admit>(&["any", "hard", "verified-here"]))]
    admit: Option<Admit>,
    /// Admit only accounts verified within this period, such as 365d; `any` lifts the limit
    #[arg(long, value_name = "PERIOD")]
    verified_within: Option<String>,
    /// Whether people need a second factor, whatever the facility's requests ask for
    #[arg(long, value_name = "on|off", value_parser = BoolishValueParser::new(), hide_possible_values = true)]
    require_mfa: Option<bool>,
}

/// Parses one of these names, in any letter case, as the value that is stored under it.
fn one_of<T>(names: &'static [&'static str]) -> impl TypedValueParser<Value = T>
where
    T: serde::de::DeserializeOwned + Clone + Send + Sync + 'static,
{
    PossibleValuesParser::new(names)
        .try_map(|name| serde_json::from_value::<T>(name.to_ascii_lowercase().into()))
}

impl Options {
    pub fn into_changes(self, legacy: Option<bool>) -> Changes {
        if legacy == Some(true) {
            output::note(&format!("warning: {}", manage::LEGACY_WARNING));
        }
        Changes {
            name: self.name,
            contact_name: self.contact_name,
            contact_mail: self.contact_mail,
            landing_url: self.landing_url,
            proposal_url: self.proposal_url,
            update_url: self.update_url,
            dissemination: self.dissemination,
            release: self.release,
            legacy,
            encryption: self.encryption,
            sign: self.sign,
            name_id: self.name_id,
            identifiers: self.identifiers,
            internal: self.internal,
            admit: self.admit,
            verified_within: self.verified_within,
            require_mfa: self.require_mfa,
            ..Changes::default()
        }
    }
}
