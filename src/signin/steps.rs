//! What a sign-in needs next.

use super::{
    Answer, Consents, Pending, Proposal, SignedIn, answer, hand_off,
    logout::Visited,
    policy::{self, Strength},
    terms,
};
use crate::{
    centre::Centre,
    clock::{Span, Time},
    failure::Result,
    saml::Refusal,
};

/// Time to read the consent page. After it, a facility that forces a login gets a new one.
const FORCED_LOGIN_LASTS: Span = Span::minutes(10);

pub enum Step {
    Login,
    /// The facility needs a second factor, and the account has none.
    Enrol,
    /// The facility does not admit this account as it is.
    NotAdmitted,
    Consent(Box<Proposal>),
    Answer(Answer),
}

/// Who is at the browser, and what it remembers for them.
pub struct Person {
    pub signed_in: SignedIn,
    pub consents: Consents,
    pub visited: Visited,
}

pub enum Decision<'a> {
    /// `shown` is [`Proposal::as_shown`] of the page that the person answered.
    Accept {
        shown: &'a str,
        remember: bool,
    },
    Decline,
}

pub async fn next_step(
    centre: &Centre,
    pending: &Pending,
    person: Option<&mut Person>,
    now: Time,
) -> Result<Step> {
    advance(centre, pending, person, None, now).await
}

/// Takes the answer to the consent page. If the release has changed meanwhile, it asks again.
pub async fn decide(
    centre: &Centre,
    pending: &Pending,
    person: Option<&mut Person>,
    decision: Decision<'_>,
    now: Time,
) -> Result<Step> {
    advance(centre, pending, person, Some(decision), now).await
}

/// For someone who will not enrol the factor that the facility needs.
pub async fn decline_enrolment(
    centre: &Centre,
    pending: &Pending,
    person: Option<&mut Person>,
    now: Time,
) -> Result<Step> {
    let Some(person) = person else {
        return next_step(centre, pending, None, now).await;
    };
    person.signed_in.session.note_finished(&pending.flow.id);
    answer::refusal(centre, pending, Refusal::NoAuthnContext, now).map(Step::Answer)
}

async fn advance(
    centre: &Centre,
    pending: &Pending,
    mut person: Option<&mut Person>,
    decision: Option<Decision<'_>>,
    now: Time,
) -> Result<Step> {
    let step = choose(centre, pending, person.as_deref_mut(), decision, now).await?;
    if let (Step::Answer(_), Some(person)) = (&step, person) {
        person.signed_in.session.note_finished(&pending.flow.id);
    }
    Ok(step)
}

async fn choose(
    centre: &Centre,
    pending: &Pending,
    mut person: Option<&mut Person>,
    decision: Option<Decision<'_>>,
    now: Time,
) -> Result<Step> {
    let flow = &pending.flow;
    let refuse = |refusal| answer::refusal(centre, pending, refusal, now).map(Step::Answer);
    // SAML core, 3.4.1: a passive request must show the person nothing.
    let ask = |step| {
        if flow.passive {
            refuse(Refusal::NoPassive)
        } else {
            Ok(step)
        }
    };

    if let Some(refusal) = flow.refusal {
        return refuse(refusal);
    }
    let requested = flow.context.as_ref();
    if policy::authn_context(requested, Strength::FULL).is_none() {
        return refuse(Refusal::NoAuthnContext);
    }
    if let (Some(_), Some(person)) = (&decision, &mut person) {
        person.consents.withdraw(&pending.facility.key());
    }
    if let Some(Decision::Decline) = decision {
        return refuse(Refusal::RequestDenied);
    }
    let is_fresh_enough = |person: &&mut Person| {
        let session = &person.signed_in.session;
        !flow.force_login
            || flow.logged_in.as_ref() == Some(&session.id)
                && now < session.authenticated_at + FORCED_LOGIN_LASTS
    };
    let Some(Person {
        signed_in,
        consents,
        visited,
    }) = person.filter(is_fresh_enough)
    else {
        return ask(Step::Login);
    };

    if !pending.facility.admits(&signed_in.account, now) {
        return ask(Step::NotAdmitted);
    }
    // Whoever has a factor has presented it, or they would have no session.
    let login = signed_in.strength();
    if pending.facility.settings.require_mfa && !login.multi_factor {
        return ask(Step::Enrol);
    }
    let context = match policy::authn_context(requested, login) {
        Some(context) => context,
        None if !login.password => return ask(Step::Login),
        None if policy::names_mfa(requested) => return ask(Step::Enrol),
        None => return refuse(Refusal::NoAuthnContext),
    };
    let proposal = Proposal::make(centre, pending, signed_in).await?;
    let agreed = match decision {
        Some(Decision::Accept { shown, remember })
            if proposal.was_shown_as(shown, &terms::version(centre)) =>
        {
            proposal
                .accept(centre, remember.then_some(consents), now)
                .await?
        }
        _ => match proposal.remembered_in(consents) {
            Ok(agreed) => agreed,
            Err(proposal) => return ask(Step::Consent(proposal)),
        },
    };
    if let Some(service) = &pending.service {
        let form = hand_off::make(centre, pending, service, signed_in, agreed, now).await?;
        return Ok(Step::Answer(Answer::HandOff(form)));
    }
    answer::success(centre, pending, signed_in, visited, agreed, context, now).map(Step::Answer)
}
