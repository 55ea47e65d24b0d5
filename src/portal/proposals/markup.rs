//! A section's text as HTML: paragraphs, line breaks and lists.
//!
//! It looks like Markdown, but a Markdown reader would also make links, images, code and HTML of
//! what a scientist means as text. Here only our own tags come out, and all else is escaped.

use super::inline::Inline;

const MAX_LIST_DEPTH: usize = 4;

#[derive(Default)]
struct Blocks {
    html: String,
    in_paragraph: bool,
    /// The indent and tag of each list that is open, with an item open in it.
    lists: Vec<(usize, &'static str)>,
}

pub fn html(mut text: &str, inline: &mut Inline) -> String {
    let mut blocks = Blocks::default();
    while !text.is_empty() {
        let line = text.trim_start_matches([' ', '\t']);
        let indent = text.len() - line.len();
        text = line;
        if line.is_empty() || line.starts_with('\n') {
            blocks.close_all();
        } else if let Some((number, content)) = item(line) {
            blocks.begin_item(indent, number);
            text = content;
        } else {
            blocks.begin_line(indent);
        }
        blocks.html += &inline.line(&mut text);
    }
    blocks.close_all();
    blocks.html
}

/// Parses a list item. Returns its number, if it has one, and the text after its mark.
fn item(line: &str) -> Option<(Option<&str>, &str)> {
    if let Some(content) = ["- ", "* ", "• "]
        .iter()
        .find_map(|it| line.strip_prefix(it))
    {
        return Some((None, content));
    }
    let (number, rest) = line.split_at(line.bytes().take_while(u8::is_ascii_digit).count());
    // A line that begins with a year is no item.
    let content = rest
        .strip_prefix(". ")
        .filter(|_| (1..=3).contains(&number.len()))?;
    Some((Some(number), content))
}

impl Blocks {
    fn begin_line(&mut self, indent: usize) {
        if self.in_paragraph || indent > 0 && !self.lists.is_empty() {
            if !self.ends_with_block_equation() {
                self.html += "<br>";
            }
        } else {
            self.close_all();
            self.html += "<p>";
            self.in_paragraph = true;
        }
    }

    fn ends_with_block_equation(&self) -> bool {
        let html = self.html.trim_end();
        let is_block = |at: usize| html[at..].starts_with("<math display");
        html.ends_with("</math>") && html.rfind("<math").is_some_and(is_block)
    }

    fn begin_item(&mut self, indent: usize, number: Option<&str>) {
        let tag = if number.is_some() { "ol" } else { "ul" };
        self.close_paragraph();
        self.close_lists(|open| open.0 > indent || open.0 == indent && open.1 != tag);
        let is_deeper = self.lists.last().is_none_or(|open| open.0 < indent);
        if is_deeper && self.lists.len() < MAX_LIST_DEPTH {
            self.lists.push((indent, tag));
            self.html.extend(["<", tag, ">"]);
        } else {
            self.html += "</li>";
        }
        // The text may cite an item by its number, so that stays as typed.
        match number {
            Some(number) => self.html.extend(["<li value=\"", number, "\">"]),
            None => self.html += "<li>",
        }
    }

    fn close_all(&mut self) {
        self.close_paragraph();
        self.close_lists(|_| true);
    }

    fn close_paragraph(&mut self) {
        if std::mem::take(&mut self.in_paragraph) {
            self.html += "</p>";
        }
    }

    fn close_lists(&mut self, ends: impl Fn((usize, &str)) -> bool) {
        while let Some((_, tag)) = self.lists.pop_if(|open| ends(*open)) {
            self.html.extend(["</li></", tag, ">"]);
        }
    }
}
