//! Who the centre says a person is, in the user office's own terms.

use std::collections::BTreeMap;

use serde::Serialize;

use super::provider::AssertedLogin;

#[derive(Debug, Default, PartialEq, Serialize)]
pub struct Identity {
    /// The person's identifiers. A user who has any of these is this person.
    pub locators: Vec<String>,
    pub username: String,
    pub details: BTreeMap<String, String>,
    /// The person's key for the update handshake.
    #[serde(skip)]
    pub key: Option<String>,
}

impl Identity {
    pub fn of(received: &AssertedLogin) -> Self {
        let first = |name| received.values(name).first().cloned();
        match first("EAAHash") {
            Some(hash) => Self {
                locators: [&[hash], received.values("umbrellaFormerHash")].concat(),
                username: first("uid").unwrap_or_default(),
                details: BTreeMap::new(),
                key: first("EAAKey"),
            },
            None => Self::from_pass_attributes(received),
        }
    }

    /// Maps the attributes as "Authentication & Authorization" in the documentation of Eclipse PASS
    /// does.
    fn from_pass_attributes(received: &AssertedLogin) -> Self {
        let first = |name| received.values(name).first().map(String::as_str);
        let principal = first("eduPersonPrincipalName").unwrap_or_default();
        let Some((_, domain)) = principal.split_once('@') else {
            return Self::default();
        };
        let unscoped = |name| first(name)?.split('@').next();
        let locators = [
            ("unique-id", unscoped("eduPersonUniqueId")),
            ("eppn", unscoped("eduPersonPrincipalName")),
            ("employeeid", first("employeeNumber")),
        ];
        let relations = [
            received.values("eduPersonScopedAffiliation"),
            &[domain.to_owned()],
        ]
        .concat()
        .join(", ");
        let details = [
            ("display_name", first("displayName")),
            ("first_name", first("givenName")),
            ("last_name", first("sn")),
            ("mail", first("mail")),
            ("scoped_affiliations", Some(relations.as_str())),
            ("role", Some("SUBMITTER")),
        ];
        Self {
            locators: locators
                .into_iter()
                .filter_map(|(kind, value)| Some(format!("{domain}:{kind}:{}", value?)))
                .collect(),
            username: principal.to_owned(),
            details: details
                .into_iter()
                .filter_map(|(name, value)| Some((name.to_owned(), value?.to_owned())))
                .collect(),
            // The `pass` profile has no EAAKey, so the persistent NameID stands in for it.
            key: received.name_id.clone(),
        }
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn the_worked_example_of_pass_gives_its_user() {
        let attributes = [
            ("eduPersonPrincipalName", "sallysubmitter@johnshopkins.edu"),
            ("displayName", "Sally M. Submitter"),
            ("mail", "sally232@jhu.edu"),
            ("givenName", "Sally"),
            ("sn", "Submitter"),
            ("eduPersonScopedAffiliation", "FACULTY@johnshopkins.edu"),
            ("employeeNumber", "02342342"),
            ("eduPersonUniqueId", "sms2323@johnshopkins.edu"),
        ];
        let received = AssertedLogin {
            name_id: None,
            session_index: String::new(),
            attributes: attributes
                .map(|(name, value)| (name.into(), vec![value.into()]))
                .into(),
        };
        let expected = json!({
            "locators": [
                "johnshopkins.edu:unique-id:sms2323",
                "johnshopkins.edu:eppn:sallysubmitter",
                "johnshopkins.edu:employeeid:02342342",
            ],
            "username": "sallysubmitter@johnshopkins.edu",
            "details": {
                "display_name": "Sally M. Submitter",
                "first_name": "Sally",
                "last_name": "Submitter",
                "mail": "sally232@jhu.edu",
                "scoped_affiliations": "FACULTY@johnshopkins.edu, johnshopkins.edu",
                "role": "SUBMITTER",
            },
        });
        assert_eq!(json!(Identity::of(&received)), expected);
    }
}
