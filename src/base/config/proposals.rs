//! `[proposals]`: the template of a proposal's general part.

use serde::{Deserialize, Serialize};

use super::Validator;

#[derive(Clone, Debug, Deserialize)]
#[serde(default)]
pub struct ProposalSettings {
    pub max_title_characters: usize,
    /// The limit for a section that has none of its own, such as one that the author adds.
    pub max_section_characters: usize,
    pub sections: Vec<SectionSettings>,
}

#[derive(Clone, Debug, Default, Deserialize, Serialize)]
#[serde(default)]
pub struct SectionSettings {
    pub id: String,
    pub heading: String,
    pub help: String,
    pub max_characters: Option<usize>,
}

const SECTIONS: [(&str, &str, &str); 6] = [
    (
        "background",
        "Background",
        "What is known, and which question is still open?",
    ),
    ("goal", "Goal", "What will this experiment find out?"),
    (
        "method",
        "Method",
        "The samples, the technique and the planned measurements.",
    ),
    (
        "expected_results",
        "Expected results",
        "What do you expect to see, and what would follow from it?",
    ),
    (
        "justification",
        "Justification",
        "Why does this need a large facility, and this much time?",
    ),
    (
        "references",
        "References",
        "The publications that you cite, one to a line.",
    ),
];

impl Default for ProposalSettings {
    fn default() -> Self {
        let section = |(id, heading, help): (&str, &str, &str)| SectionSettings {
            id: id.into(),
            heading: heading.into(),
            help: help.into(),
            max_characters: None,
        };
        Self {
            max_title_characters: 200,
            max_section_characters: 4000,
            sections: SECTIONS.map(section).into(),
        }
    }
}

impl ProposalSettings {
    /// The most sections that a template or a proposal may have.
    pub const MAX_SECTIONS: usize = 50;

    pub fn section(&self, id: &str) -> Option<&SectionSettings> {
        self.sections.iter().find(|section| section.id == id)
    }

    pub fn max_characters(&self, id: &str) -> usize {
        let own = self.section(id).and_then(|section| section.max_characters);
        own.unwrap_or(self.max_section_characters)
    }

    pub(super) fn validate(&self, validator: &mut Validator) {
        for (key, limit) in [
            ("proposals.max_title_characters", self.max_title_characters),
            (
                "proposals.max_section_characters",
                self.max_section_characters,
            ),
        ] {
            validator.require(limit > 0, key, "give a number above 0");
        }
        validator.require(
            (1..=Self::MAX_SECTIONS).contains(&self.sections.len()),
            "proposals.sections",
            &format!("give 1 to {} sections", Self::MAX_SECTIONS),
        );
        for (at, section) in self.sections.iter().enumerate() {
            let mut require = |holds, key, advice| {
                validator.require(holds, &format!("proposals.sections.{at}.{key}"), advice);
            };
            let is_plain = |byte| matches!(byte, b'a'..=b'z' | b'0'..=b'9' | b'_' | b'-');
            let is_name = !section.id.is_empty() && section.id.bytes().all(is_plain);
            let is_first = self.sections[..at].iter().all(|it| it.id != section.id);
            require(is_name, "id", "give a name of a-z, 0-9, _ and -");
            require(is_first, "id", "an earlier section has this name");
            require(
                !section.heading.trim().is_empty(),
                "heading",
                "it must not be empty",
            );
            require(
                section.max_characters != Some(0),
                "max_characters",
                "give a number above 0",
            );
        }
    }
}
