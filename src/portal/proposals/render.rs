//! A proposal's sections as HTML, for the preview, the print view and the sample facilities.

use quick_xml::escape::escape;
use serde::Serialize;

use super::{Proposal, equation::Typesetter, inline::Inline, markup};
use crate::{base::failure::Result, services::core::Core};

/// As much as can be submitted. MathML is many times the size of its source, so the rest of a
/// larger draft is shown as it was typed.
const FORMATTED_KIB: usize = 256;
const PROBLEMS_SHOWN: usize = 5;

#[derive(Serialize)]
pub struct Rendered {
    /// Safe to put on a page as it is.
    pub html: String,
    pub problems: Vec<String>,
}

/// One for each section.
pub async fn render(core: &Core, proposal: &Proposal) -> Result<Vec<Rendered>> {
    let texts: Vec<_> = proposal.sections.iter().map(|it| it.text.clone()).collect();
    let turn = core.cpu_pool.acquire().await?;
    Ok(turn.run(move |_| render_now(&texts)).await??)
}

pub(super) fn render_now(texts: &[String]) -> anyhow::Result<Vec<Rendered>> {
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
