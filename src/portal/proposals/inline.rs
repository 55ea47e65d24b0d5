//! The marks within a line: `**bold**`, `*italic*`, `~sub~`, `^super^`, `$LaTeX$` and `$$LaTeX$$`.
//!
//! A mark that finds no partner is text, so `~5 nm`, `2 * 3` and `$5 or $10` stay as typed.

use quick_xml::escape::escape;

use super::equation::Typesetter;

/// The characters that a backslash turns into plain text.
const ESCAPABLE: [char; 7] = ['\\', '*', '~', '^', '$', '-', '.'];
/// Each mark with its HTML tag, in the order in which they are tried.
const MARKS: [(&str, &str); 4] = [("**", "strong"), ("*", "em"), ("~", "sub"), ("^", "sup")];
const QUOTED_CHARACTERS: usize = 40;

pub struct Inline<'a> {
    pub typesetter: &'a mut Typesetter,
    /// One sentence for each equation that is shown as its source.
    pub problems: Vec<String>,
}

impl Inline<'_> {
    /// Takes one line off `rest`, and returns its HTML. A `$$` equation may run over line ends.
    pub fn line(&mut self, rest: &mut &str) -> String {
        let mut line = Line::default();
        while let Some(next) = rest.chars().next() {
            let (text, after) = (*rest, &rest[next.len_utf8()..]);
            *rest = after;
            if next == '\n' {
                break;
            } else if next == '\\' && after.starts_with(ESCAPABLE) {
                line.push_text(&after[..1]);
                *rest = &after[1..];
            } else if let Some((latex, is_block, after)) = equation_at(text) {
                line.html += &self.equation(latex, is_block);
                line.follows_space = false;
                *rest = after;
            } else if let Some((mark, tag)) = line.mark_at(text) {
                *rest = &text[mark.len()..];
                line.push_mark(mark, tag, rest);
            } else {
                line.push_text(&text[..next.len_utf8()]);
            }
        }
        line.html
    }

    fn equation(&mut self, latex: &str, is_block: bool) -> String {
        self.typesetter
            .mathml(latex, is_block)
            .unwrap_or_else(|cause| {
                let start: String = latex.trim().chars().take(QUOTED_CHARACTERS).collect();
                self.problems
                    .push(format!("The equation “{start}” cannot be shown. {cause}"));
                format!("<code class=\"unset\">{}</code>", escape(latex))
            })
    }
}

/// Parses an equation at the start of `text`. Returns the LaTeX, whether it is a block, and the
/// text that follows.
fn equation_at(text: &str) -> Option<(&str, bool, &str)> {
    let inner = text.strip_prefix('$')?;
    let (inner, is_block) = inner
        .strip_prefix('$')
        .map_or((inner, false), |it| (it, true));
    let mut is_escaped = false;
    let end = inner.bytes().position(|byte| {
        let ends = byte == b'$' && !is_escaped || byte == b'\n' && !is_block;
        is_escaped = byte == b'\\' && !is_escaped;
        ends
    })?;
    let latex = &inner[..end];
    let after = inner[end..].strip_prefix(if is_block { "$$" } else { "$" })?;
    let is_money = latex.trim() != latex || after.starts_with(|c: char| c.is_ascii_digit());
    (!latex.trim().is_empty() && (is_block || !is_money)).then_some((latex, is_block, after))
}

#[derive(Default)]
struct Line {
    html: String,
    /// The marks that wait for their partner, each at most once, with their place in `html`.
    open: Vec<(&'static str, usize)>,
    follows_space: bool,
}

impl Line {
    fn push_text(&mut self, text: &str) {
        self.follows_space = text.trim().is_empty();
        if self.follows_space {
            self.open.retain(|(mark, _)| mark.starts_with('*'));
        }
        self.html += &escape(text);
    }

    /// Returns the mark at the start of `text`, and its tag. Of `***`, the part that closes the
    /// innermost mark comes first.
    fn mark_at(&self, text: &str) -> Option<(&'static str, &'static str)> {
        let closes_italic = text.starts_with("***") && matches!(self.open.last(), Some(("*", _)));
        let mut marks = MARKS.into_iter().skip(closes_italic.into());
        marks.find(|(mark, _)| text.starts_with(mark))
    }

    fn push_mark(&mut self, mark: &'static str, tag: &str, after: &str) {
        let partner = self.open.iter().position(|(open, _)| *open == mark);
        let encloses = |at: &usize| self.open[*at].1 + mark.len() < self.html.len();
        if let Some(at) = partner.filter(|at| encloses(at) && !self.follows_space) {
            let start = self.open[at].1;
            self.open.truncate(at);
            self.html
                .replace_range(start..start + mark.len(), &format!("<{tag}>"));
            self.html.extend(["</", tag, ">"]);
        } else {
            // Within a word, as in 2*3*4, a star is plain text.
            let is_in_word = mark.starts_with('*') && self.html.ends_with(char::is_alphanumeric);
            if !is_in_word && after.starts_with(|c: char| !c.is_whitespace()) {
                self.open.retain(|(open, _)| *open != mark);
                self.open.push((mark, self.html.len()));
            }
            self.html += mark;
        }
        self.follows_space = false;
    }
}
