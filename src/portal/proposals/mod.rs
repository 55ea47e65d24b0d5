//! The module manager: the general, scientific part of a proposal.
//!
//! Proposals are confidential, so nothing here stores or logs one. The browser holds the draft and
//! sends it with every request; `draft` changes it, `render` shows it, and `file` is the form in
//! which it travels. What is wrong with one is a plain sentence and never a `Failure`, since those
//! are logged.

mod draft;
mod equation;
pub mod file;
mod inline;
mod limits;
mod markup;
mod render;
#[cfg(test)]
mod tests;

use serde::{Deserialize, Serialize};

pub use self::{
    draft::{Draft, Vault},
    limits::{Lengths, obstacles},
    render::render,
};
use crate::base::config::{ProposalSettings, SectionSettings};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Proposal {
    pub title: String,
    pub sections: Vec<Section>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Section {
    /// The section's ID in the template. It is empty for a section of the author's own.
    #[serde(default)]
    pub id: String,
    pub heading: String,
    pub text: String,
}

impl Proposal {
    pub fn blank(template: &ProposalSettings) -> Self {
        Self {
            title: String::new(),
            sections: template.sections.iter().map(Section::blank).collect(),
        }
    }

    pub fn has_text(&self) -> bool {
        self.sections.iter().any(|it| !it.text.trim().is_empty())
    }

    /// Returns whether replacing the proposal would lose nothing that was written.
    pub fn is_blank(&self) -> bool {
        let is_named_by_author = |it: &Section| it.id.is_empty() && !it.heading.is_empty();
        self.title.is_empty() && !self.has_text() && !self.sections.iter().any(is_named_by_author)
    }

    /// Unifies line ends and removes control characters, whichever way the proposal came.
    pub fn normalised(self) -> Self {
        let section = |section: Section| Section {
            id: one_line(&section.id),
            heading: one_line(&section.heading),
            text: lines(&section.text),
        };
        Self {
            title: one_line(&self.title),
            sections: self.sections.into_iter().map(section).collect(),
        }
    }
}

impl Section {
    fn blank(template: &SectionSettings) -> Self {
        Self {
            id: template.id.clone(),
            heading: template.heading.clone(),
            text: String::new(),
        }
    }
}

fn lines(text: &str) -> String {
    let tidy = |c: char| match c {
        // Word processors put the vertical tab and the form feed on the clipboard.
        '\n' | '\r' | '\u{b}' | '\u{c}' | '\u{85}' => Some('\n'),
        c => (c == '\t' || !c.is_control()).then_some(c),
    };
    text.replace("\r\n", "\n")
        .chars()
        .filter_map(tidy)
        .collect()
}

fn one_line(text: &str) -> String {
    lines(text).replace(['\n', '\t'], " ").trim().to_owned()
}
