//! Samples for coaching and the referees, and the addresses of the looks.

use std::collections::BTreeMap;

use anyhow::Result;

use super::samples::FACILITIES;
use crate::{
    accounts,
    app::App,
    base::{clock::Time, config::Config},
    portal::{
        coaching::{faq, people},
        referees::{DetailsForm, own},
    },
};

const FAQ: [(&str, &str); 3] = [
    (
        "Sample: do I need experience to apply for beamtime?",
        "No. Say in your proposal that you are new, and the beamline's staff will plan for it.",
    ),
    (
        "Sample: should I use photons or neutrons?",
        "That depends on your sample and your question. Describe both in a letter of intent, and a coach will advise you.",
    ),
    (
        "Sample: will a coach write my proposal?",
        "No. A coach comments at most twice. The proposal remains yours.",
    ),
];

/// Adds the sample FAQ, profiles and referee. It does so only in the first run, so that what was
/// changed or deleted stays so.
pub async fn add_samples(app: &App, now: Time) -> Result<()> {
    let core = &app.core;
    let entries = (1..)
        .zip(FAQ)
        .map(|(number, (question, answer))| faq::Entry {
            id: format!("sample-{number}"),
            version: 1,
            question: question.into(),
            answer: answer.into(),
        });
    if !faq::entries(core).await?.is_empty() || !faq::seed(core, entries.collect()).await? {
        return Ok(());
    }
    let coach = accounts::find(core, "sample.coach").await?;
    people::describe_coach(
        core,
        &coach.id,
        "Powder diffraction; Battery materials",
        "3",
    )
    .await?;
    let expert = accounts::find(core, "sample.expert").await?;
    people::describe_expert(
        core,
        &expert.id,
        "Sample beamline 1, for powder diffraction",
    )
    .await?;
    let referee = accounts::find(core, "sample.referee").await?;
    let entry = DetailsForm {
        affiliation: "Sample University".into(),
        expertise: "Magnetism; Small-angle scattering".into(),
        facilities: FACILITIES.map(|it| it.entity_id.to_owned()).into(),
        ..own::draft(core, &referee).await?
    };
    Ok(own::save(&app.portal, &referee, &entry, now).await?)
}

/// Returns the URL of each look, by name. Browsers take any name below `localhost` for this
/// machine.
pub fn look_urls(config: &Config) -> BTreeMap<&str, String> {
    let urls = config.looks.iter().filter_map(|(name, look)| {
        Some((
            name.as_str(),
            config
                .base_url
                .replacen(&config.host(), look.hosts.first()?, 1),
        ))
    });
    urls.collect()
}
