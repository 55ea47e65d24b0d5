use proptest::{prelude::*, sample::select, test_runner::RngSeed};

use super::{Origin, Shape, Unusable, Value, Verdict, audit, forms, hash_with, verify};
use crate::base::{cpu_pool::Scratch, secret::Secret};

fn verdict(typed: &str, stored: &[&str]) -> Verdict {
    let stored: Vec<Vec<u8>> = stored.iter().map(|it| it.as_bytes().into()).collect();
    let typed = Secret::from_line(typed);
    verify(&mut Scratch::default(), &typed, &stored, true)
        .unwrap()
        .verdict
}

fn fault(value: &str) -> Option<Unusable> {
    Value::parse(value.as_bytes()).err()
}

fn filler(length: usize) -> String {
    "Ab1".chars().cycle().take(length).collect()
}

#[test]
fn our_own_hashes_are_judged_here_in_either_unicode_form() {
    let typed = Secret::from_line("pa\u{308}ssword");
    let stored =
        String::from_utf8(hash_with(&mut Scratch::default(), &typed, Origin::Here).unwrap())
            .unwrap();
    assert!(stored.starts_with("{ARGON2}$argon2id$v=19$m=19456,t=2,p=1$"));
    assert!(matches!(
        verdict("p\u{e4}ssword", &[&stored]),
        Verdict::Right
    ));
    assert!(matches!(
        verdict("pa\u{308}ssword", &[&stored]),
        Verdict::Right
    ));
    assert!(matches!(verdict("password", &[&stored]), Verdict::Wrong));
    assert_eq!(audit::Suspect::among(&[stored.into()]).count(), 0);
    assert_eq!(forms(&Secret::from_line("password")).len(), 1);
}

#[test]
fn the_directory_is_asked_only_about_hidden_and_foreign_hashes() {
    let asks =
        |stored: &[&str]| matches!(verdict("password", stored), Verdict::AskDirectory { .. });
    let costly = format!("{{CRYPT}}$2b$31${}", filler(53));
    assert!(asks(&[]) && asks(&["{APR1}c2FtcGxl"]));
    assert!(!asks(&["{sasl}someone"]) && !asks(&["{UNIX}root"]) && !asks(&["{SSHA}c2FtcGxl"]));
    assert!(!asks(&["{APR1}c2FtcGxl", "{SASL}someone"]));
    assert!(!asks(&["{APR1}c2FtcGxl", costly.as_str()]));
}

#[test]
fn each_cost_is_accepted_up_to_its_limit() {
    for (format, length, last, first_over) in [
        ("$2b$#$", 53, "14", "15"),
        ("$6$rounds=#$salt$", 86, "1000000", "1000001"),
        ("$5$rounds=#$salt$", 43, "1000000", "99999999999999999999"),
        ("$sha1$#$salt$", 28, "1000000", "1000001"),
        ("$md5,rounds=#$saltsalt$$", 22, "250000", "250001"),
        ("$y$j#T$salt$", 43, "D", "E"),
        ("$7$#U..../....salt$", 43, "E", "F"),
        ("{CRYPT}_#salt", 11, "...1", "...2"),
        ("{PBKDF2-SHA256}#$c2FsdA$", 43, "2000000", "2000001"),
        ("{PBKDF2-SHA256}#$c2FsdA$", 86, "1000000", "1000001"),
        (
            "$argon2id$v=19$m=#,t=1,p=1$c2FsdHNhbHQ$",
            40,
            "262144",
            "262145",
        ),
        (
            "$argon2i$v=19$m=1024,t=#,p=1$c2FsdHNhbHQ$",
            40,
            "1024",
            "1025",
        ),
    ] {
        let with = |cost| fault(&(format.replace('#', cost) + &filler(length)));
        assert_eq!(
            (with(last), with(first_over)),
            (None, Some(Unusable::TooCostly)),
            "{format}"
        );
    }
}

#[test]
fn passwords_that_only_resemble_markers_and_hashes_stay_clear() {
    for text in [
        "!Summer2019",
        "*stars*2",
        "*star*gazer",
        "*al*bundy99",
        "Schmetterling",
        "Sonnenschein2",
        "Password12346",
        "!Schmetterling",
        "#1 in Lund!",
        "$ecret$tuff",
        "Summer2019abd",
        "npx",
        "10:30 at the lab",
        "{open",
    ] {
        assert!(
            matches!(Value::parse(text.as_bytes()), Ok(Value::Clear(it)) if it == text),
            "{text}"
        );
        assert!(!audit::is_locked(&[text.into()]), "{text}");
    }
}

#[test]
fn hardly_any_des_hash_is_taken_for_a_word() {
    const DIGITS: &[u8; 64] = b"./0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz";
    let is_missed = |number: &u32| {
        let random = openssl::sha::sha256(&number.to_be_bytes());
        // The last character holds only four bits.
        let digit = |at: usize| DIGITS[usize::from(random[at] & if at == 12 { 60 } else { 63 })];
        Shape::of(&String::from_iter((0..13).map(digit).map(char::from))) == Shape::Text
    };
    assert!((0..100_000).filter(is_missed).count() <= 3);
}

fn prefix() -> impl Strategy<Value = &'static str> {
    select(vec![
        "",
        "!",
        "{CRYPT}",
        "{CRYPT}_",
        "$2b$",
        "$6$rounds=",
        "$y$",
        "$7$",
        "$md5,rounds=",
        "{SSHA}",
        "{MD5}",
        "{PBKDF2}",
        "{PBKDF2_SHA256}",
        "{PKCS5S2}",
        "{BASE64}",
        "pbkdf2_sha256$",
        "$argon2id$v=19$m=64,t=1,p=",
    ])
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 4000, rng_seed: RngSeed::Fixed(5), failure_persistence: None, ..Default::default() })]

    #[test]
    fn what_is_kept_of_any_value_has_a_scheme_and_reads_the_same(
        prefix in prefix(),
        rest in "[0-9]{0,10}([$:]?[./0-9A-Za-z=é]{0,12}){0,3}(\\$[./0-9A-Za-z]{43})?",
    ) {
        if let Ok(Value::Hashed(_, kept)) = Value::parse(format!("{prefix}{rest}").as_bytes()) {
            prop_assert!(super::scheme(&kept).is_some());
            prop_assert!(matches!(Value::parse(kept.as_bytes()), Ok(Value::Hashed(_, again)) if again == kept));
        }
    }

    #[test]
    fn anything_before_a_whole_hash_locks(
        mark in "[ -#%-z|~é]{0,8}[!-#%-z|~é]",
        hash in "\\{(SSHA|CRYPT|OTHER)\\}[A-Za-z0-9]{32}|\\$6\\$salt\\$[./A-Za-z0-9]{86}|\\{SASL\\}bob",
    ) {
        prop_assert_eq!(Shape::of(&(mark + &hash)), Shape::Lock);
    }

    #[test]
    fn no_hash_is_a_clear_password_and_a_mark_before_it_locks(
        hash in "\\$(1|5|6|y|2y|apr1)\\$[!-~]{0,40}|[0-9a-f]{32,64}|Aa[A-Za-z0-9+/]{25}=|[./0-9A-Za-z]{12}[.AE]",
    ) {
        prop_assert!(!matches!(Value::parse(hash.as_bytes()), Ok(Value::Clear(_))));
        let locked = format!("!{hash}");
        prop_assert!(audit::is_locked(&[locked.into()]));
    }
}
