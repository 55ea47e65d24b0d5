//! LaTeX to MathML, which browsers draw by themselves.
//!
//! math-core does the conversion. It recurses without a limit, has panics, leaves an `&` unescaped,
//! and writes inline styles, which our pages forbid. So equations are bounded, it runs on a thread
//! of its own, and its output is written anew from a list of allowed parts.

use std::{
    panic::{self, AssertUnwindSafe},
    sync::Once,
    thread,
};

use anyhow::{Result, anyhow};
use math_core::{LatexToMathML, MathCoreConfig, MathDisplay};
use quick_xml::escape::escape;
use roxmltree::{Document, Node};

pub const MAX_BYTES: usize = 2000;
const MAX_OPEN_BRACES: isize = 32;
const THREAD_NAME: &str = "equations";
/// The thread's stack size, ample for the deepest equation of `MAX_BYTES`. Only the part that is
/// used takes memory.
const STACK_BYTES: usize = 64 << 20;

const MACROS: [(&str, &str); 2] = [("degree", r"{}^\circ"), ("angstrom", r"\text{Å}")];
const ELEMENTS: &str = "math mrow mi mn mo mtext mspace mpadded msub msup msubsup mmultiscripts \
    mprescripts mover munder munderover mfrac msqrt mroot mtable mtr mtd menclose b i em code span";
const ATTRIBUTES: &str = "display displaystyle scriptlevel mathvariant form stretchy symmetric \
    largeop movablelimits minsize maxsize lspace rspace accent accentunder linethickness width notation";
/// The CSS class that replaces each inline style. Other styles, such as colours, are left out.
const CLASS_OF_STYLE: [(&str, &str); 10] = [
    ("text-align:left", "math-left"),
    ("text-align:right", "math-right"),
    ("padding-left:0", "math-tight-left"),
    ("padding-right:0", "math-tight-right"),
    ("padding-left:1em", "math-apart"),
    ("border-left:0.05emsolidcurrentcolor", "math-line-left"),
    ("border-right:0.05emsolidcurrentcolor", "math-line-right"),
    ("width:100%", "math-wide"),
    ("width:50%", "math-half"),
    ("visibility:hidden", "math-hidden"),
];

/// Converts the equations of one proposal, and numbers them.
pub struct Typesetter(LatexToMathML);

impl Typesetter {
    /// Runs `work` with a typesetter on a thread of its own, and blocks until it is done.
    pub fn run<T: Send>(work: impl FnOnce(&mut Self) -> T + Send) -> Result<T> {
        keep_panics_out_of_the_log();
        let job = || {
            let macros = MACROS
                .map(|(name, latex)| (name.into(), latex.into()))
                .into();
            let config = MathCoreConfig {
                macros,
                ..MathCoreConfig::default()
            };
            let converter = LatexToMathML::new(config).ok()?;
            Some(work(&mut Self(converter)))
        };
        thread::scope(|scope| {
            let thread = thread::Builder::new()
                .name(THREAD_NAME.into())
                .stack_size(STACK_BYTES);
            let outcome = thread.spawn_scoped(scope, job)?.join().ok().flatten();
            outcome.ok_or_else(|| anyhow!("a proposal could not be typeset"))
        })
    }

    /// Converts one equation. The error is a sentence for the author.
    pub fn mathml(&mut self, latex: &str, is_block: bool) -> Result<String, String> {
        if latex.len() > MAX_BYTES {
            return Err(format!("It is over the limit of {MAX_BYTES} bytes."));
        }
        if brace_depth(latex) > MAX_OPEN_BRACES {
            return Err(format!("It nests more than {MAX_OPEN_BRACES} braces."));
        }
        let display = if is_block {
            MathDisplay::Block
        } else {
            MathDisplay::Inline
        };
        // math-core knows this only within text.
        let latex = &latex.replace(r"\AA", r"\text{Å}");
        let convert = AssertUnwindSafe(|| self.0.convert_with_global_counter(latex, display));
        let not_understood = || "It is not understood.".to_owned();
        let converted = panic::catch_unwind(convert).map_err(|_| not_understood())?;
        let converted = converted.map_err(|error| error.error_message())?;
        let document = Document::parse(&converted).map_err(|_| not_understood())?;
        let mut mathml = String::new();
        copy_allowed(document.root_element(), &mut mathml).ok_or_else(not_understood)?;
        Ok(mathml)
    }
}

/// Silences panics on the typesetter's thread, since their message can quote the proposal.
fn keep_panics_out_of_the_log() {
    static INSTALLED: Once = Once::new();
    INSTALLED.call_once(|| {
        let previous_hook = panic::take_hook();
        panic::set_hook(Box::new(move |panic| {
            if thread::current().name() != Some(THREAD_NAME) {
                previous_hook(panic);
            }
        }));
    });
}

fn brace_depth(latex: &str) -> isize {
    let depths = latex.bytes().scan(0, |open, byte| {
        *open += isize::from(byte == b'{') - isize::from(byte == b'}');
        Some(*open)
    });
    depths.max().unwrap_or(0)
}

/// Writes `node` with only the allowed attributes. Returns `None` at an element that is not
/// allowed.
fn copy_allowed(node: Node, out: &mut String) -> Option<()> {
    if node.is_text() {
        out.push_str(&escape(node.text()?));
        return Some(());
    }
    let is_among = |list: &str, name| list.split(' ').any(|allowed| allowed == name);
    let name = node.tag_name().name();
    if !is_among(ELEMENTS, name) {
        return None;
    }
    out.extend(["<", name]);
    for attribute in node
        .attributes()
        .filter(|it| is_among(ATTRIBUTES, it.name()))
    {
        out.extend([
            " ",
            attribute.name(),
            "=\"",
            &escape(attribute.value()),
            "\"",
        ]);
    }
    let style = node.attribute("style").unwrap_or_default().replace(' ', "");
    let applies = |(declaration, _): &(&str, &str)| style.split(';').any(|it| it == *declaration);
    let classes: Vec<_> = CLASS_OF_STYLE
        .into_iter()
        .filter(applies)
        .map(|it| it.1)
        .collect();
    if !classes.is_empty() {
        out.extend([" class=\"", &classes.join(" "), "\""]);
    }
    out.push('>');
    node.children()
        .try_for_each(|child| copy_allowed(child, out))?;
    out.extend(["</", name, ">"]);
    Some(())
}
