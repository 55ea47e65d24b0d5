//! Where people can go with their account: the facilities' landing pages.

use serde::Serialize;

use super::{Facility, facility::FacilityRecord};
use crate::{
    centre::Centre,
    clock::Time,
    directory::{Among, Stored},
    failure::Result,
    saml::ServiceProvider,
};

#[derive(Clone, Serialize)]
pub struct LandingPage {
    pub name: String,
    pub url: String,
}

/// Of the enabled local facilities, sorted by name.
pub async fn landing_pages(centre: &Centre, now: Time) -> Result<Vec<LandingPage>> {
    let mut pages = Vec::new();
    let keep = |Stored { value, .. }: Stored<FacilityRecord>| {
        if value.settings.enabled
            && let Ok(sp) = ServiceProvider::parse(&value.metadata, now)
        {
            let facility = Facility {
                sp,
                settings: value.settings,
            };
            pages.push(LandingPage {
                name: facility.name(),
                url: facility.landing_url(),
            });
        }
        Ok(())
    };
    centre.directory.each_record(Among::All, keep).await?;
    pages.sort_by_cached_key(|page| page.name.to_lowercase());
    Ok(pages)
}
