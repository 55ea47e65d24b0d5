//! ORCID iDs.

/// Checks an ORCID iD, given alone or as a link. Its last character is a check digit (ISO 7064, MOD
/// 11-2).
pub fn parse(typed: &str) -> Result<Option<String>, String> {
    let typed = typed.trim().trim_end_matches('/').to_uppercase();
    if typed.is_empty() {
        return Ok(None);
    }
    let bare = typed.rsplit("ORCID.ORG/").next().unwrap_or_default();
    let characters: Vec<char> = bare.chars().filter(|c| !"- ".contains(*c)).collect();
    let is_valid = characters.split_last().is_some_and(|(last, digits)| {
        let sum = digits
            .iter()
            .try_fold(0, |sum, c| Some((sum + c.to_digit(10)?) * 2 % 11));
        let check = sum.map(|sum| char::from_digit((12 - sum) % 11, 10).unwrap_or('X'));
        digits.len() == 15 && check == Some(*last)
    });
    if !is_valid {
        return Err("This is not an ORCID iD. Please check it for a typing mistake.".into());
    }
    let groups: Vec<String> = characters.chunks(4).map(String::from_iter).collect();
    Ok(Some(groups.join("-")))
}

#[cfg(test)]
mod tests {
    use proptest::{prelude::*, test_runner::RngSeed};

    use super::*;

    #[test]
    fn an_orcid_id_is_taken_in_any_usual_form() {
        for typed in [
            "0000-0002-1694-233X",
            " https://orcid.org/0000-0002-1694-233x/ ",
            "0000 0002 1694 233X",
        ] {
            assert_eq!(parse(typed).unwrap().unwrap(), "0000-0002-1694-233X");
        }
        for bad in ["0000-0002-1694-2330", "1", "orcid.org", "-", "ßßßßßßßß"] {
            assert!(parse(bad).is_err(), "{bad}");
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default()
        })]

        #[test]
        fn exactly_one_check_digit_fits(digits in "[0-9]{15}") {
            let fits = |last: &char| parse(&format!("{digits}{last}")).is_ok();
            prop_assert_eq!("0123456789X".chars().filter(fits).count(), 1);
        }
    }
}
