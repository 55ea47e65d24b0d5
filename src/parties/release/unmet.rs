//! The attributes that a facility's metadata requests and that it will not get.

use super::{definition::Definition, profiles::grants, requests::closest};
use crate::{base::config::Config, parties::Facility, saml::RequestedAttribute};

/// How many names one warning lists, and how many services are examined. Metadata may hold any number.
const MAX_LISTED: usize = 20;

/// Returns a warning for each cause of unmet requests, with the names and the remedy.
pub fn unmet_requests(config: &Config, facility: &Facility) -> Vec<String> {
    let profile = &facility.settings.release;
    let known: Vec<_> = Definition::all(config).collect();
    let (mut withheld, mut unknown) = (Vec::new(), Vec::new());
    for service in facility.sp.attribute_services.iter().take(MAX_LISTED) {
        let Ok(grants) = grants(config, facility, service.index) else {
            return Vec::new();
        };
        let granted: Vec<_> = grants.iter().map(|it| it.definition).collect();
        for request in (service.attributes.iter()).filter(|it| closest(&granted, it).is_none()) {
            match closest(&known, request) {
                Some((at, _)) => withheld.push(listed(request, Some(known[at].friendly_name))),
                None => unknown.push(listed(request, request.friendly_name.as_deref())),
            }
        }
    }
    let withheld_by = match profile.as_str() {
        "requested" => "release.ceiling does not allow".to_owned(),
        _ => format!("its release profile, {profile}, does not hold"),
    };
    let causes = [
        (withheld, withheld_by.as_str()),
        (
            unknown,
            "we cannot supply; define what it needs under [attributes], and name that in its profile or release.ceiling",
        ),
    ];
    let warning = |(names, cause): (Vec<String>, &str)| {
        (!names.is_empty()).then(|| format!("it requests {}, which {cause}", list(names)))
    };
    causes.into_iter().filter_map(warning).collect()
}

fn listed(request: &RequestedAttribute, friendly_name: Option<&str>) -> String {
    let remarks = [
        friendly_name
            .filter(|it| *it != request.name)
            .map(shortened),
        request.required.then(|| "required".into()),
    ];
    let name = shortened(&request.name);
    match remarks
        .into_iter()
        .flatten()
        .collect::<Vec<_>>()
        .join(", ")
        .as_str()
    {
        "" => name,
        remarks => format!("{name} ({remarks})"),
    }
}

fn shortened(name: &str) -> String {
    name.chars().take(200).collect()
}

fn list(mut names: Vec<String>) -> String {
    names.sort();
    names.dedup();
    let more = names.len().saturating_sub(MAX_LISTED);
    names.truncate(MAX_LISTED);
    names.extend((more > 0).then(|| format!("and {more} more")));
    names.join(", ")
}
