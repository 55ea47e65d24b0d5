use anyhow::Context;
use proptest::{prelude::*, test_runner::RngSeed};

use super::*;

#[derive(Debug, serde::Deserialize)]
#[expect(dead_code, reason = "only the errors are looked at")]
struct Sample {
    name: String,
    port: Option<u16>,
}

fn json(text: &str) -> Option<String> {
    let error = serde_json::from_str::<Sample>(text).err()?;
    Some(of(&error))
}

#[test]
fn context_is_kept_and_the_system_error_reworded() {
    let read = std::fs::read("/").context("cannot read /");
    assert_eq!(
        describe(&read.unwrap_err()),
        "cannot read /: it is a folder, not a file"
    );
    assert_eq!(of(&io::Error::other("our own words")), "our own words");
    assert!(!of(&io::Error::from_raw_os_error(5)).contains("os error"));
}

#[test]
fn json_errors_keep_their_position_and_quote_no_value() {
    for (text, words) in [
        ("{}", "line 1, column 2: `name` is missing"),
        ("{\n\"name\": \"a", "it breaks off in line 2"),
        (
            r#"{"name": 1}"#,
            "this is a number, but must be text in quotes",
        ),
        (
            r#"{"port": "secret"}"#,
            "this is text, but must be a whole number from 0 to 65535",
        ),
        (
            r#"{"port": 70000}"#,
            "this must be a whole number from 0 to 65535",
        ),
        (
            r#"{"name": "a",}"#,
            "a comma stands before a closing bracket",
        ),
    ] {
        let said = json(text).unwrap();
        assert!(said.ends_with(words), "{said}");
    }
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn any_error_is_described_on_one_line(text in r#"(name|port| at |[\[\]{}<>&"'=:,\\ é1\n]){0,16}"#) {
        let in_toml = ::toml::from_str::<Sample>(&text).err().map(|it| toml(&it, &text));
        let in_xml = roxmltree::Document::parse(&text).err().map(|it| xml(&excerpt(&it.to_string())));
        for said in [json(&text), in_toml, in_xml].into_iter().flatten() {
            prop_assert!(!said.is_empty() && !said.contains('\n'), "{said}");
        }
    }
}
