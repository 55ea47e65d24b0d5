//! A proposal's sections as HTML, for the preview, the print view and the sample facilities.

use quick_xml::escape::escape;
use serde::Serialize;

use super::{Proposal, equation::Typesetter, inline::Inline, markup};
use crate::{base::failure::Result, services::core::Core};

/// The most text that is formatted, which is as much as can be submitted. MathML is many times the
/// size of its source, so the rest of a larger draft is shown as it was typed.
const FORMATTED_KIB: usize = 256;
const PROBLEMS_SHOWN: usize = 5;

#[derive(Serialize)]
pub struct Rendered {
    /// The section's HTML, which is safe to put on a page as it is.
    pub html: String,
    pub problems: Vec<String>,
}

/// Renders each section, on the CPU pool.
pub async fn render(core: &Core, proposal: &Proposal) -> Result<Vec<Rendered>> {
    let texts: Vec<_> = proposal.sections.iter().map(|it| it.text.clone()).collect();
    let permit = core.cpu_pool.acquire().await?;
    Ok(permit.run(move |_| render_blocking(&texts)).await??)
}

pub(super) fn render_blocking(texts: &[String]) -> anyhow::Result<Vec<Rendered>> {
    Typesetter::run(|typesetter| {
        let mut room = FORMATTED_KIB << 10;
        let section = |text: &String| match room.checked_sub(text.len()) {
            Some(left) => {
                room = left;
                formatted(text, typesetter)
            }
            None => Rendered {
                html: format!("<pre>{}</pre>", escape(text)),
                problems: vec![format!(
                    "This is shown as typed, because the proposal is over {FORMATTED_KIB} KiB."
                )],
            },
        };
        texts.iter().map(section).collect()
    })
}

fn formatted(text: &str, typesetter: &mut Typesetter) -> Rendered {
    let mut inline = Inline {
        typesetter,
        problems: Vec::new(),
    };
    let html = markup::html(text, &mut inline);
    inline.problems.truncate(PROBLEMS_SHOWN);
    Rendered {
        html,
        problems: inline.problems,
    }
}
