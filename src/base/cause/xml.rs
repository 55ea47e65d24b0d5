//! Words for what roxmltree and quick-xml find wrong.

/// The labels that quick-xml puts before a cause.
const LABELS: [&str; 4] = [
    "syntax error: ",
    "ill-formed document: ",
    "error while parsing attribute: ",
    "I/O error: ",
];

const BARE_AMPERSAND: &str = "an & must be written as &amp;";
const CUT_SHORT: &str = "it is cut short, or a tag, quote or comment is never closed";

/// Parts of the libraries' messages, and what to say in their place.
const CAUSES: [(&str, &str); 19] = [
    ("malformed entity reference", BARE_AMPERSAND),
    ("reference not closed", BARE_AMPERSAND),
    ("Cannot find ';'", BARE_AMPERSAND),
    ("before end of input", CUT_SHORT),
    ("unexpected end of stream", CUT_SHORT),
    ("opened but never closed", CUT_SHORT),
    ("does not have a root node", "it holds no element"),
    ("unknown token", "there is text that is no XML"),
    ("invalid name token", "a tag or attribute has no valid name"),
    ("missed symbol in markup", "<! begins no comment or CDATA"),
    ("forbidden string `--`", "a comment cannot contain --"),
    (
        "unknown entity reference",
        "XML does not know this entity; write the character itself",
    ),
    (
        "expected a whitespace",
        "a space is missing before an attribute",
    ),
    (
        "not '<'",
        "a quote is not closed, or a < must be written as &lt;",
    ),
    ("unescaped '<'", "a < must be written as &lt;"),
    ("must be enclosed in", "an attribute's value has no quotes"),
    ("must be directly followed by", "an attribute has no value"),
    ("duplicated attribute", "an attribute is given twice"),
    (
        "unexpected XML declaration",
        "<?xml must come first, and once",
    ),
];

/// Rewords an XML parser's message. Both libraries have many more, which read well enough.
pub fn xml(message: &str) -> String {
    let labelled = LABELS.iter().find_map(|it| message.strip_prefix(it));
    let message = labelled.unwrap_or(message);
    let (cause, place) = without_position(message).unwrap_or((message.into(), String::new()));
    let known = CAUSES.iter().find(|(part, _)| cause.contains(part));
    format!("{place}{}", known.map_or(cause.as_str(), |it| it.1))
}

/// Takes roxmltree's ` at 3:14` out of a message, and returns it in words.
fn without_position(message: &str) -> Option<(String, String)> {
    let (before, rest) = message.rsplit_once(" at ")?;
    let end = rest.find([' ', ',']).unwrap_or(rest.len());
    let (position, after) = rest.split_at(end);
    let (line, column) = position.split_once(':')?;
    let (line, column): (u32, u32) = (line.parse().ok()?, column.parse().ok()?);
    let place = format!("line {line}, column {column}: ");
    Some((format!("{before}{after}"), place))
}
