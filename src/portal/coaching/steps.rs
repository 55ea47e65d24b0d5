//! What novices, coaches and managers do with a case. Mail then tells whoever must act next.

use futures_util::future::join_all;
use minijinja::context;

use super::{
    Letter, Reply,
    case::{Case, Stage},
    people,
    store::{self, unknown},
};
use crate::{
    accounts::{exclusively, notice::notify},
    base::{
        bytes,
        clock::Time,
        failure::{Failure, Result},
    },
    directory::{Account, AccountId, Among, Role, Status},
    portal::Portal,
    services::audit::{self, Actor},
};

const MAX_OPEN_CASES: usize = 2;
const MAX_STORED_CASES: usize = 10;

/// Someone who acts on a case. The caller has checked their role.
pub struct CaseActor<'a> {
    pub portal: &'a Portal,
    pub account: &'a Account,
    pub now: Time,
}

impl CaseActor<'_> {
    /// Opens a case and returns its ID. Sending one form twice, known by its `nonce`, opens one
    /// case.
    pub async fn open(&self, letter: &Letter, nonce: &str) -> Result<String> {
        let Self {
            portal,
            account,
            now,
        } = *self;
        let letter = letter.checked()?;
        let parts = [
            nonce,
            &letter.science_field,
            &letter.sample,
            &letter.technique,
            &letter.question,
        ];
        let id = bytes::fingerprint(parts.into_iter().chain([account.id.as_str()]));
        let own = store::all(&portal.core, Among::OwnedBy(&account.id), now).await?;
        if own.iter().any(|case| case.id == id) {
            return Ok(id);
        }
        if own.iter().filter(|case| case.is_open(now)).count() >= MAX_OPEN_CASES {
            return Err(Failure::Conflict(format!(
                "You have {MAX_OPEN_CASES} open cases. Close one first."
            )));
        }
        if own.len() >= MAX_STORED_CASES {
            return Err(Failure::Conflict(format!(
                "You have {MAX_STORED_CASES} cases, which is the limit. You can write again once the oldest is deleted."
            )));
        }
        portal.outbox.admit(account.id.as_str(), now)?;
        let mut case = Case {
            id,
            novice: account.id.clone(),
            coach: None,
            letter,
            messages: Vec::new(),
            opened: now,
            closes: now,
            is_ended: false,
            until: now,
        };
        case.extend_deadline(&portal.core.config.coaching, now);
        if store::add(&portal.core, &case).await? {
            self.notify_next(Some(&case)).await;
        }
        Ok(case.id)
    }

    pub async fn follow_up(&self, reply: &Reply) -> Result<()> {
        let edit = |case: &mut Case| {
            require(case.novice == self.account.id)?;
            case.add(None, reply, &self.portal.core.config.coaching, self.now)
        };
        self.step(&reply.id, edit).await
    }

    pub async fn comment(&self, reply: &Reply) -> Result<()> {
        let (coach, settings) = (&self.account.id, &self.portal.core.config.coaching);
        let edit = |case: &mut Case| {
            require(case.is_coached_by(coach))?;
            case.add(Some(coach), reply, settings, self.now)
        };
        self.step(&reply.id, edit).await
    }

    /// Takes the coach off the case, so that a manager can assign another.
    pub async fn hand_back(&self, id: &str) -> Result<()> {
        let edit = |case: &mut Case| {
            require(case.is_coached_by(&self.account.id) && case.is_open(self.now))?;
            case.coach = None;
            case.extend_deadline(&self.portal.core.config.coaching, self.now);
            Ok(true)
        };
        let changed = store::change(&self.portal.core, id, edit).await?;
        let unassigned = changed.filter(|it| it.stage(self.now) == Stage::Unassigned);
        self.notify_next(unassigned.as_ref()).await;
        Ok(())
    }

    pub async fn close_own(&self, id: &str) -> Result<()> {
        let edit = |case: &mut Case| {
            require(case.novice == self.account.id)?;
            Ok(case.close(&self.portal.core.config.coaching, self.now))
        };
        store::change(&self.portal.core, id, edit).await.map(drop)
    }

    pub async fn close_as_manager(&self, id: &str) -> Result<()> {
        let edit = |case: &mut Case| {
            require(case.is_for_manager(&self.account.id, self.now))?;
            Ok(case.close(&self.portal.core.config.coaching, self.now))
        };
        self.count_in_audit("closed a coaching case").await?;
        self.step(id, edit).await
    }

    /// Assigns a coach to the case. `seen` is the coach that the manager's page showed, so that two
    /// managers cannot overrule each other unawares.
    pub async fn assign(&self, id: &str, coach: &AccountId, seen: &str) -> Result<()> {
        let Self {
            portal,
            account,
            now,
        } = *self;
        let work = async {
            let coaches = people::coaches(&portal.core, now).await?;
            let chosen = coaches.iter().find(|it| it.id == *coach);
            let chosen =
                chosen.ok_or_else(|| Failure::field("coach", "Choose one of the coaches."))?;
            let edit = |case: &mut Case| {
                require(case.is_for_manager(&account.id, now))?;
                let present = coaches.iter().find(|it| case.is_coached_by(&it.id));
                let refusal = match present.map_or("", |it| it.id.as_str()) {
                    present if present == coach.as_str() => return Ok(false),
                    present if present != seen => "Another manager has just dealt with this case.",
                    _ if case.novice == *coach => "Nobody can coach their own case.",
                    _ if chosen.load >= chosen.cap => {
                        "This coach has as many cases as they will take."
                    }
                    _ => {
                        case.coach = Some(coach.clone());
                        case.extend_deadline(&portal.core.config.coaching, now);
                        return Ok(true);
                    }
                };
                Err(Failure::Conflict(refusal.into()))
            };
            store::change(&portal.core, id, edit).await
        };
        // The cap spans several cases, so assignments run one at a time.
        let Some(case) = exclusively(&portal.core, now, work).await? else {
            return Ok(());
        };
        self.notify_next(Some(&case).filter(|it| it.stage(now) == Stage::WithCoach))
            .await;
        self.count_in_audit("assigned a coach").await
    }

    async fn count_in_audit(&self, action: &str) -> Result<()> {
        let actor = Actor::staff(self.account);
        audit::count(&self.portal.core, &actor, action, self.now).await
    }

    async fn step(&self, id: &str, edit: impl FnMut(&mut Case) -> Result<bool>) -> Result<()> {
        let changed = store::change(&self.portal.core, id, edit).await?;
        self.notify_next(changed.as_ref()).await;
        Ok(())
    }

    /// Mails whoever must act next. A failure is only logged: the step is taken, and must not seem
    /// undone.
    async fn notify_next(&self, changed: Option<&Case>) {
        let Some(case) = changed else { return };
        match self.next_to_act(case).await {
            Ok((accounts, path)) => {
                let accounts = accounts.iter().filter(|it| it.status == Status::Active);
                let outbox = &self.portal.outbox;
                let mail = |it| notify(outbox, it, "coaching_waits", context! { path }, self.now);
                join_all(accounts.map(mail)).await;
            }
            Err(failure) => {
                tracing::warn!(cause = failure.to_string(), "a notice could not be queued")
            }
        }
    }

    /// Returns who must look at the case now, and the path of their page.
    async fn next_to_act(&self, case: &Case) -> Result<(Vec<Account>, &'static str)> {
        let directory = &self.portal.core.directory;
        if matches!(case.stage(self.now), Stage::WithNovice | Stage::Closed) {
            return Ok((
                Vec::from_iter(directory.account(&case.novice).await?),
                "/coaching",
            ));
        }
        if let Some(id) = &case.coach
            && let Some(coach) = people::active_coach(&self.portal.core, id).await?
        {
            return Ok((vec![coach], "/coaching/coach"));
        }
        let mut managers = directory.accounts_with_role(&Role::Manager).await?;
        managers.retain(|manager| manager.id != case.novice);
        Ok((managers, "/coaching/manage"))
    }
}

fn require(is_involved: bool) -> Result<()> {
    is_involved.then_some(()).ok_or_else(unknown)
}
