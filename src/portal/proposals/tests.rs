use proptest::{prelude::*, sample::select, test_runner::RngSeed};

use super::{equation::MAX_BYTES, render::render_blocking, *};

fn rendered(text: &str) -> render::Rendered {
    render_blocking(&[text.to_owned()]).unwrap().remove(0)
}

#[test]
fn marks_become_tags_and_lone_marks_stay_text() {
    for (text, html) in [
        ("H~2~O, 10^-3^", "H<sub>2</sub>O, 10<sup>-3</sup>"),
        (
            "**a** *in situ* ***b***",
            "<strong>a</strong> <em>in situ</em> <strong><em>b</em></strong>",
        ),
        ("^13^C~*x*~", "<sup>13</sup>C<sub><em>x</em></sub>"),
        (
            "~5 nm to ~7 nm, 2*3*4, a * b * c",
            "~5 nm to ~7 nm, 2*3*4, a * b * c",
        ),
        ("$5 or $10, $5-$10", "$5 or $10, $5-$10"),
        (r"\*a\* \$x\$ C:\data", r"*a* $x$ C:\data"),
        ("<b>&amp; [a](b)", "&lt;b&gt;&amp;amp; [a](b)"),
        ("a\n2024. b", "a<br>2024. b"),
        (
            "*$a*b$*",
            "<em><math><mi>a</mi><mo lspace=\"0.2222em\" rspace=\"0.2222em\">∗</mo><mi>b</mi></math></em>",
        ),
    ] {
        assert_eq!(rendered(text).html, format!("<p>{html}</p>"));
    }
}

#[test]
fn lists_nest_and_keep_their_numbers() {
    assert_eq!(
        rendered("a\n- b\n  3. c\n  more\n- d\ne\n\nf").html,
        "<p>a</p><ul><li>b<ol><li value=\"3\">c<br>more</li></ol></li><li>d</li></ul><p>e</p><p>f</p>"
    );
}

#[test]
fn an_equation_may_span_lines_and_has_classes_for_styles() {
    let shown = rendered("$$\\begin{aligned} a &= b\n- c \\\\ d &= \\text{<i>} \\end{aligned}$$");
    assert_eq!(shown.problems, [""; 0]);
    assert!(shown.html.contains("math-right") && shown.html.contains("&lt;i&gt;"));
    assert!(!shown.html.contains("style=\"text") && !shown.html.contains("<li"));
}

#[test]
fn angstroms_are_known_and_no_empty_line_follows_a_block() {
    let shown = rendered("$$1\\AA^{-1} \\text{\\AA} \\mathrm{\\AA}$$\nwhere");
    assert_eq!(shown.html.matches('Å').count(), 3);
    assert!(shown.html.ends_with("</math>where</p>"), "{}", shown.html);
}

#[test]
fn a_bad_equation_is_shown_as_its_source_with_the_cause() {
    let shown = rendered(r"$\nonesuch<$ and $x$");
    assert!(shown.html.contains(r"\nonesuch&lt;</code> and <math>"));
    assert!(shown.problems[0].contains("Unknown command"));
}

#[test]
fn the_deepest_equations_fit_the_stack() {
    for opening in [
        r"\sqrt",
        r"\hat",
        r"\left(",
        r"\not",
        r"\bm",
        r"\frac1",
        r"\sqrt[",
        "{",
        "x^",
        "^",
        "_",
        "'",
        r"\}{",
        r"\mod",
        r"\color{red}",
        r"\begin{matrix}",
    ] {
        let latex = opening.repeat((MAX_BYTES - 2) / opening.len());
        assert!(rendered(&format!("$${latex} x$$")).html.starts_with("<p><"));
    }
    let long = rendered(&format!("${}$", "x".repeat(MAX_BYTES + 1)));
    assert!(long.problems[0].contains("limit of 2000 bytes"));
}

#[test]
fn a_section_of_the_template_returns_to_its_place_and_a_removal_can_be_undone() {
    let template = ProposalSettings::default();
    let mut draft = Draft::blank(&template);
    draft.remove(2);
    assert_eq!(draft.add(&template, "method"), Some(2));
    draft.remove(0);
    assert_eq!(
        (draft.undo_removal(), draft.undo_removal()),
        (Some(0), None)
    );
    assert_eq!(
        (
            draft.shift(0, -1),
            draft.shift(5, 1),
            draft.shift(usize::MAX, -1)
        ),
        (None, None, None)
    );
    assert_eq!(draft.proposal, Proposal::blank(&template));
}

fn joined(pieces: &'static str, most: usize) -> impl Strategy<Value = String> {
    let piece = select(pieces.split('|').collect::<Vec<_>>());
    prop::collection::vec(piece, 0..most).prop_map(|pieces| pieces.concat())
}

const MARKUP: &str = "*|**|~|^|$|$$|\\|\n|\n\n| |  |- |1. |• |a|é|𝛼|<script>|&|\"|\u{a0}";
const LATEX: &str = r#"{|}|{|}|^|_|'|&|\\| |x|1|é|𝛼|<script>|"|#|%|[|]|(|\frac|\sqrt|\text|\mathrm|\operatorname|\left(|\right)|\middle|\not|\big|\hspace|1em|\color|\genfrac|\tag|\limits|\slashed|\pmod|\'|\begin{align}|\end{align}|\begin{array}{c}|\end{array}"#;

fn assert_only_our_markup(text: &str) {
    let xml = format!("<p>{}</p>", rendered(text).html.replace("<br>", "<br/>"));
    for node in roxmltree::Document::parse(&xml).unwrap().descendants() {
        assert!(!node.has_tag_name("script") && !node.has_attribute("style"));
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 2000,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn any_text_gives_well_formed_html(text in joined(MARKUP, 30)) {
        assert_only_our_markup(&text);
    }

    #[test]
    fn any_equation_gives_well_formed_html(latex in joined(LATEX, 8)) {
        assert_only_our_markup(&format!("$${latex}$$"));
    }

    #[test]
    fn a_file_reads_back_as_written_and_no_part_of_it_does(title: String, text in "(?s).{0,30}", cut: prop::sample::Index) {
        let sections = vec![Section { id: String::new(), heading: title.clone(), text }];
        let proposal = Proposal { title, sections }.normalised();
        let line = file::write_on_one_line(&proposal);
        prop_assert!(file::read(&line.as_bytes()[..cut.index(line.len())]).is_err());
        prop_assert!(file::name(&proposal).is_ascii());
        prop_assert_eq!(&file::read(line.as_bytes()).unwrap(), &proposal);
        prop_assert_eq!(file::read(file::write(&proposal).as_bytes()).unwrap(), proposal);
    }
}
