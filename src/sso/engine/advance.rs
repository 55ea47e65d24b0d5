//! Moving a sign-in on: carrying out what `next_step` decides.

use super::{
    SignIn,
    next_step::{Login, Next, next_step},
};
use crate::{
    accounts::terms,
    authn::SignedIn,
    base::{clock::Time, failure::Result},
    sso::{Consents, Participants, Response, Sso, consent::ConsentRequest, requirements::Refusal},
};

/// What the browser is to be shown.
pub enum Step {
    Login,
    /// The party needs a second factor, and the account has none.
    Enrol,
    /// The party does not admit this account as it is.
    NotAdmitted,
    /// The party needs a mail address, and we do not have this person's.
    NeedsMail,
    Consent(Box<ConsentRequest>),
    Respond(Response),
}

/// The signed-in person at the browser, with what that browser remembers for them.
pub struct Person {
    pub signed_in: SignedIn,
    pub consents: Consents,
    pub participants: Participants,
}

/// A person's answer to the consent page.
pub enum Decision<'a> {
    /// The person consents. `shown` is the [`ConsentRequest::page_digest`] of the page that they
    /// answered.
    Accept {
        shown: &'a str,
        remember: bool,
    },
    Decline,
}

/// Takes a sign-in as far as it can go without the person, and returns what to show them.
pub async fn advance(
    sso: &Sso,
    sign_in: &SignIn,
    person: Option<&mut Person>,
    now: Time,
) -> Result<Step> {
    run(sso, sign_in, person, None, now).await
}

/// Takes the answer to the consent page. If the release has changed meanwhile, it asks again.
pub async fn decide(
    sso: &Sso,
    sign_in: &SignIn,
    mut person: Option<&mut Person>,
    decision: Decision<'_>,
    now: Time,
) -> Result<Step> {
    if let Some(person) = &mut person {
        person.consents.withdraw(&sign_in.party.key());
    }
    run(sso, sign_in, person, Some(decision), now).await
}

/// Ends the sign-in of someone who will not enrol the factor that the party needs.
pub async fn decline_enrolment(
    sso: &Sso,
    sign_in: &SignIn,
    person: Option<&mut Person>,
    now: Time,
) -> Result<Step> {
    let Some(person) = person else {
        return advance(sso, sign_in, None, now).await;
    };
    sign_in.finish_in(&mut person.signed_in.session);
    refuse(sso, sign_in, Refusal::WeakLogin, now)
}

async fn run(
    sso: &Sso,
    sign_in: &SignIn,
    mut person: Option<&mut Person>,
    decision: Option<Decision<'_>>,
    now: Time,
) -> Result<Step> {
    let login = person.as_deref().map(|Person { signed_in, .. }| Login {
        account: &signed_in.account,
        strength: signed_in.strength(),
        at: signed_in.session.authenticated_at,
        is_for_this_request: sign_in.saw_login_to(&signed_in.session),
    });
    let has_declined = matches!(decision, Some(Decision::Decline));
    let next = next_step(
        &sign_in.requirements,
        &sign_in.party,
        login,
        has_declined,
        now,
    );
    let step = match (next, person.as_deref_mut()) {
        (Next::Login, _) | (Next::Release { .. }, None) => Step::Login,
        (Next::Enrol, _) => Step::Enrol,
        (Next::NotAdmitted, _) => Step::NotAdmitted,
        (Next::NeedsMail, _) => Step::NeedsMail,
        (Next::Refuse(refusal), _) => refuse(sso, sign_in, refusal, now)?,
        (Next::Release { may_ask }, Some(person)) => {
            match release(sso, sign_in, person, decision, now).await? {
                Step::Consent(_) if !may_ask => {
                    refuse(sso, sign_in, Refusal::InteractionRequired, now)?
                }
                step => step,
            }
        }
    };
    if let (Step::Respond(_), Some(person)) = (&step, person) {
        sign_in.finish_in(&mut person.signed_in.session);
    }
    Ok(step)
}

/// Responds if the person has consented to the release, now or earlier, and otherwise asks.
async fn release(
    sso: &Sso,
    SignIn {
        party, protocol, ..
    }: &SignIn,
    Person {
        signed_in,
        consents,
        participants,
    }: &mut Person,
    decision: Option<Decision<'_>>,
    now: Time,
) -> Result<Step> {
    let release = protocol.release(&sso.core, &signed_in.account).await?;
    let request = ConsentRequest::new(sso, party, signed_in, release).await?;
    let consented = match decision {
        Some(Decision::Accept { shown, remember })
            if request.matches_page_digest(shown, &terms::version(&sso.accounts)) =>
        {
            request
                .accept(sso, remember.then_some(consents), now)
                .await?
        }
        _ => match request.remembered_in(consents) {
            Ok(consented) => consented,
            Err(request) => return Ok(Step::Consent(request)),
        },
    };
    let response = protocol.respond(sso, signed_in, participants, consented, now);
    response.await.map(Step::Respond)
}

fn refuse(sso: &Sso, sign_in: &SignIn, refusal: Refusal, now: Time) -> Result<Step> {
    sign_in
        .protocol
        .refuse(sso, refusal, now)
        .map(Step::Respond)
}
