use super::*;
use crate::{
    base::config::Period,
    directory::Verification,
    parties::{Admission, Admit},
};

const NOW: Time = Time::UNIX_EPOCH;
const HERE: &str = "https://facility.example/sp";

const RELEASE: Next = Next::Release { may_ask: true };
const SILENTLY: Next = Next::Release { may_ask: false };
const NEEDS_PAGE: Next = Next::Refuse(Refusal::InteractionRequired);
const TOO_WEAK: Next = Next::Refuse(Refusal::WeakLogin);
const DECLINED: Next = Next::Refuse(Refusal::ConsentDeclined);
const UNSUPPORTED: Next = Next::Refuse(Refusal::Unsupported);

/// One thing in which a row differs from an hour-old password session at a party that asks nothing.
#[derive(Clone, Copy, Debug)]
enum Given {
    NoSession,
    LoginBy(Strength),
    LoginForThisRequest { minutes_ago: i64 },
    LoginJustNowForAnother,
    VerifiedAt(&'static str, i64),
    Declined,
    Unsupported,
    Passive,
    ForceLogin,
    Accepts(&'static [Strength]),
    AsksForMfa,
    NeedsMail,
    PartyRequiresMfa,
    PartyAdmits(Admit),
    PartyNeedsIdWithinDays(i64),
}
use Given::*;

const BY_PASSKEY: Given = LoginBy(Strength::PASSKEY);
const BY_TWO_FACTORS: Given = LoginBy(Strength::PASSWORD_AND_FACTOR);
const WANTS_PASSWORD: Given = Accepts(&[Strength::PASSWORD, Strength::PASSWORD_AND_FACTOR]);

fn step(givens: &[Given]) -> Next {
    let mut requirements = Requirements::default();
    let mut party = RelyingParty {
        id: HERE.into(),
        name: "Sample".into(),
        description: None,
        landing_url: String::new(),
        privacy_url: None,
        admission: Admission::default(),
        require_mfa: false,
    };
    let mut account = Account::new("sample", NOW);
    let (mut strength, mut at) = (Some(Strength::PASSWORD), NOW - Span::hours(1));
    let (mut is_for_this_request, mut has_declined) = (false, false);
    for given in givens {
        match *given {
            NoSession => strength = None,
            NeedsMail => requirements.needs_mail = true,
            LoginBy(given) => strength = Some(given),
            LoginForThisRequest { minutes_ago } => {
                (is_for_this_request, at) = (true, NOW - Span::minutes(minutes_ago))
            }
            LoginJustNowForAnother => at = NOW,
            VerifiedAt(facility, days_ago) => {
                account.verification = Some(Verification {
                    facility: facility.into(),
                    at: NOW - Span::days(days_ago),
                    officer: None,
                });
            }
            Declined => has_declined = true,
            Unsupported => requirements.is_unsupported = true,
            Passive => requirements.passive = true,
            ForceLogin => requirements.force_login = true,
            Accepts(strengths) => requirements.accepted = strengths.to_vec(),
            AsksForMfa => {
                requirements.accepted.retain(|it| it.multi_factor);
                requirements.names_mfa = true;
            }
            PartyRequiresMfa => party.require_mfa = true,
            PartyAdmits(admit) => party.admission.admit = admit,
            PartyNeedsIdWithinDays(days) => {
                party.admission.verified_within = Some(Period(Span::days(days)))
            }
        }
    }
    let login = strength.map(|strength| Login {
        account: &account,
        strength,
        at,
        is_for_this_request,
    });
    next_step(&requirements, &party, login, has_declined, NOW)
}

#[track_caller]
fn check(table: &[(&[Given], Next)]) {
    for (givens, expected) in table {
        assert_eq!(step(givens), *expected, "{givens:?}");
    }
}

#[test]
fn a_session_of_any_strength_serves_a_plain_request() {
    check(&[
        (&[NoSession], Next::Login),
        (&[], RELEASE),
        (&[BY_TWO_FACTORS], RELEASE),
        (&[BY_PASSKEY], RELEASE),
    ]);
}

#[test]
fn a_request_that_nobody_can_meet_is_refused_before_any_login() {
    check(&[
        (&[Unsupported, NoSession], UNSUPPORTED),
        (&[Unsupported, BY_TWO_FACTORS], UNSUPPORTED),
        (&[Unsupported, Passive, Declined, Accepts(&[])], UNSUPPORTED),
        (&[Accepts(&[]), NoSession], TOO_WEAK),
        (&[Accepts(&[]), Passive, Declined], TOO_WEAK),
    ]);
}

#[test]
fn a_declined_consent_is_a_refusal_even_after_the_session_has_ended() {
    check(&[
        (&[Declined], DECLINED),
        (&[Declined, NoSession], DECLINED),
        (&[Declined, ForceLogin], DECLINED),
        (&[Declined, PartyAdmits(Admit::Hard)], DECLINED),
    ]);
}

#[test]
fn a_forced_login_must_be_for_this_request_and_recent() {
    check(&[
        (&[ForceLogin], Next::Login),
        (&[ForceLogin, LoginJustNowForAnother], Next::Login),
        (
            &[ForceLogin, LoginForThisRequest { minutes_ago: 9 }],
            RELEASE,
        ),
        (
            &[ForceLogin, LoginForThisRequest { minutes_ago: 10 }],
            Next::Login,
        ),
        (&[LoginForThisRequest { minutes_ago: 10 }], RELEASE),
    ]);
}

#[test]
fn admission_is_judged_after_the_login_and_before_any_enrolment() {
    let (hard, own) = (PartyAdmits(Admit::Hard), PartyAdmits(Admit::VerifiedHere));
    let elsewhere = VerifiedAt("https://other.example/sp", 1);
    check(&[
        (&[hard, NoSession], Next::Login),
        (&[hard], Next::NotAdmitted),
        (&[hard, PartyRequiresMfa], Next::NotAdmitted),
        (&[hard, elsewhere], RELEASE),
        (&[own, elsewhere], Next::NotAdmitted),
        (&[own, VerifiedAt(HERE, 1)], RELEASE),
        (&[PartyNeedsIdWithinDays(30)], Next::NotAdmitted),
        (&[PartyNeedsIdWithinDays(30), VerifiedAt(HERE, 30)], RELEASE),
        (
            &[PartyNeedsIdWithinDays(30), VerifiedAt(HERE, 31)],
            Next::NotAdmitted,
        ),
    ]);
}

#[test]
fn a_login_that_is_too_weak_leads_to_what_would_mend_it() {
    let neither = LoginBy(Strength {
        password: false,
        multi_factor: false,
    });
    check(&[
        (&[PartyRequiresMfa], Next::Enrol),
        (&[PartyRequiresMfa, BY_TWO_FACTORS], RELEASE),
        (&[PartyRequiresMfa, BY_PASSKEY], RELEASE),
        (&[AsksForMfa, NoSession], Next::Login),
        (&[AsksForMfa], Next::Enrol),
        (&[AsksForMfa, BY_TWO_FACTORS], RELEASE),
        (&[AsksForMfa, BY_PASSKEY], RELEASE),
        (&[WANTS_PASSWORD], RELEASE),
        (&[WANTS_PASSWORD, BY_PASSKEY], Next::Login),
        (&[WANTS_PASSWORD, neither], Next::Login),
        (&[Accepts(&[Strength::PASSWORD_AND_FACTOR])], TOO_WEAK),
    ]);
}

#[test]
fn a_passive_request_never_leads_to_a_page() {
    check(&[
        (&[Passive], SILENTLY),
        (&[Passive, NoSession], NEEDS_PAGE),
        (&[Passive, ForceLogin], NEEDS_PAGE),
        (&[Passive, PartyAdmits(Admit::Hard)], NEEDS_PAGE),
        (&[Passive, PartyRequiresMfa], NEEDS_PAGE),
        (&[Passive, AsksForMfa], NEEDS_PAGE),
        (&[Passive, WANTS_PASSWORD, BY_PASSKEY], NEEDS_PAGE),
    ]);
}

#[test]
fn a_missing_address_is_asked_for_after_the_login_and_never_passively() {
    check(&[
        (&[NeedsMail, NoSession], Next::Login),
        (&[NeedsMail], Next::NeedsMail),
        (&[NeedsMail, Passive], NEEDS_PAGE),
    ]);
}
