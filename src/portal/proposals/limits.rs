//! The template's limits. A draft may exceed them, so that nothing is cut off; a submission may
//! not.

use serde::Serialize;
use unicode_normalization::UnicodeNormalization;

use super::{Proposal, file};
use crate::base::config::ProposalSettings;

/// The largest submission. URL-encoded, it stays within the 1 MiB that a form may have.
const MAX_SUBMITTED_KIB: usize = 256;

#[derive(Serialize)]
pub struct Length {
    characters: usize,
    limit: usize,
}

#[derive(Serialize)]
pub struct Lengths {
    title: Length,
    sections: Vec<Length>,
}

impl Length {
    fn of(text: &str, limit: usize) -> Self {
        let characters = text.trim().nfc().count();
        Self { characters, limit }
    }

    fn excess(&self, name: &str) -> Option<String> {
        let Self { characters, limit } = self;
        (characters > limit)
            .then(|| format!("{name} has {characters} characters, and the limit is {limit}."))
    }
}

impl Lengths {
    pub fn of(proposal: &Proposal, template: &ProposalSettings) -> Self {
        Self {
            title: Length::of(&proposal.title, template.max_title_characters),
            sections: proposal
                .sections
                .iter()
                .map(|it| Length::of(&it.text, template.max_characters(&it.id)))
                .collect(),
        }
    }
}

/// Returns the reasons why a proposal cannot be submitted yet, in sentences for its author.
pub fn obstacles(proposal: &Proposal, template: &ProposalSettings) -> Vec<String> {
    let (lengths, mut found) = (Lengths::of(proposal, template), Vec::new());
    if proposal.title.is_empty() {
        found.push("The title is missing.".into());
    }
    found.extend(lengths.title.excess("The title"));
    if !proposal.has_text() {
        found.push("No section has any text.".into());
    }
    for (number, (section, length)) in (1..).zip(proposal.sections.iter().zip(&lengths.sections)) {
        let heading = Length::of(&section.heading, template.max_title_characters);
        if let Some(excess) = heading.excess(&format!("The heading of section {number}")) {
            found.push(excess);
        } else if !section.heading.is_empty() {
            found.extend(length.excess(&format!("“{}”", section.heading)));
        } else if length.characters > 0 {
            found.push(format!("Section {number} has no heading."));
        }
    }
    if found.is_empty() && file::write_on_one_line(proposal).len() > MAX_SUBMITTED_KIB << 10 {
        found.push(format!(
            "The whole is over the limit of {MAX_SUBMITTED_KIB} KiB."
        ));
    }
    found
}
