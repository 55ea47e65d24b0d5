//! `[looks.NAME]`: a layout, name, logo and colours, chosen by DNS name or by facility.

use std::collections::{BTreeMap, HashSet};

use serde::{Deserialize, Serialize};

use super::Validator;

/// The name of the look that the central host and any unknown host get.
pub const DEFAULT_LOOK: &str = "default";

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default)]
pub struct LookSettings {
    pub hosts: Vec<String>,
    /// The entityIDs whose sign-ins have this look.
    pub facilities: Vec<String>,
    pub name: Option<String>,
    pub layout: Layout,
    /// The logo's file, below `static/` among the templates.
    pub logo: Option<String>,
    pub colour: Option<Colour>,
    pub header_colour: Option<Colour>,
}

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Layout {
    #[default]
    Card,
    Banner,
    Sidebar,
}

/// A colour as its red, green and blue components.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(try_from = "String")]
pub struct Colour(pub [u8; 3]);

impl TryFrom<String> for Colour {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        let digits = text.trim().trim_start_matches('#').chars();
        let digits: Option<Vec<u8>> = digits.map(|c| c.to_digit(16)?.try_into().ok()).collect();
        match digits.unwrap_or_default()[..] {
            [r, g, b] => Ok(Self([r * 17, g * 17, b * 17])),
            [r, rr, g, gg, b, bb] => Ok(Self([r * 16 + rr, g * 16 + gg, b * 16 + bb])),
            _ => Err(format!("{text:?} is not a colour such as \"#17589e\"")),
        }
    }
}

pub(super) fn validate(
    central_host: String,
    looks: &mut BTreeMap<String, LookSettings>,
    validator: &mut Validator,
) {
    let (mut hosts, mut facilities) = (HashSet::new(), HashSet::new());
    for (name, look) in looks {
        let mut problem =
            |key, advice: &str| validator.problem(&format!("looks.{name}.{key}"), advice);
        for host in &mut look.hosts {
            match dns_name(host) {
                None => problem(
                    "hosts",
                    &format!("{host:?} is not a DNS name; give it without scheme or port"),
                ),
                Some(plain) if plain == central_host => {
                    problem(
                        "hosts",
                        "the host of base_url always has the look named default",
                    );
                }
                Some(plain) if !hosts.insert(plain.clone()) => {
                    problem("hosts", &format!("{plain} is named twice"))
                }
                Some(plain) => *host = plain,
            }
        }
        for facility in &look.facilities {
            if !facilities.insert(facility.clone()) {
                problem("facilities", &format!("{facility} is named twice"));
            }
        }
        if look.hosts.is_empty() && look.facilities.is_empty() && name != DEFAULT_LOOK {
            problem(
                "hosts",
                "give a DNS name or a facility, or nobody gets this look",
            );
        }
        if look
            .name
            .as_ref()
            .is_some_and(|name| name.trim().is_empty())
        {
            problem("name", "it must not be empty");
        }
    }
}

/// Normalises a DNS name to what browsers send: lower case and ASCII.
fn dns_name(typed: &str) -> Option<String> {
    match url::Host::parse(typed.trim().trim_end_matches('.')).ok()? {
        url::Host::Domain(name) if !name.contains('*') => Some(name),
        _ => None,
    }
}
