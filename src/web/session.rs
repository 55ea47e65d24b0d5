//! Who is signed in, and what their browser remembers for them.

use super::{Stop, Visit, cookies::Keep, with_query};
use crate::{
    directory::{Account, AccountId},
    failure::Result,
    seal::{self, Sealed},
    signin::{
        Consents, KnownAccounts, Session, SignedIn,
        factors::Presented,
        logout::{Round, Visited},
    },
};

const SESSION: &str = "session";
const CONSENTS: &str = "consents";
const KNOWN_ACCOUNTS: &str = "known";
const VISITED: &str = "visited";
/// With a long RelayState, a logout in progress takes several cookies, numbered from 0.
const LOGOUT: &str = "logout_";
const LOGOUT_PART: usize = 3800;

impl Visit {
    /// Asks the directory whether the session holds. It does not count as use of the session.
    pub async fn session(&self) -> Result<Option<SignedIn>> {
        match self.sealed_cookie::<Session>(SESSION) {
            Some(session) => session.confirm(self.centre(), self.now).await,
            None => Ok(None),
        }
    }

    /// For pages behind the login. Anyone else goes there first, and then comes back.
    pub async fn signed_in(&self) -> Result<SignedIn, Stop> {
        let Some(signed_in) = self.session().await? else {
            return Err(self.detour("/login"));
        };
        self.keep_session(&signed_in.session)?;
        Ok(signed_in)
    }

    /// Sends the person to `path`, with this page as the one to come back to.
    pub(super) fn detour(&self, path: &str) -> Stop {
        let here = self.request.uri().path_and_query();
        let here = here.filter(|_| self.request.method().is_safe());
        Stop::Redirect(here.map_or(path.into(), |here| with_query(path, "next", here.as_str())))
    }

    /// Stores the session in the browser, and restarts its idle time.
    pub fn keep_session(&self, session: &Session) -> Result<()> {
        self.move_to_active_key::<Consents>(CONSENTS, true);
        self.move_to_active_key::<KnownAccounts>(KNOWN_ACCOUNTS, true);
        self.move_to_active_key::<Visited>(VISITED, false);
        let expires = session.idles_at(&self.centre().config.session, self.now);
        self.set_sealed_cookie(SESSION, session, Keep::WhileOpen(expires))
            .map(drop)
    }

    /// So that a browser in use loses nothing when a sealing key retires.
    fn move_to_active_key<T: Sealed>(&self, name: &str, outlasts_browser: bool) {
        let renewed =
            |token: String| seal::renewed(&self.centre().keys.current(), &token, T::PURPOSE);
        if let Some((token, expires)) = self.cookies.get(name).and_then(renewed) {
            let seconds = outlasts_browser.then(|| (expires - self.now).num_seconds());
            self.cookies.set(name, &token, seconds);
        }
    }

    /// For a person who has just proved that the account is theirs. It fails if they have a second factor.
    pub async fn start_session(&self, account: Account) -> Result<SignedIn> {
        let signed_in = SignedIn::start(
            self.centre(),
            account,
            self.sealed_cookie(SESSION),
            self.now,
        )
        .await?;
        self.welcome(signed_in)
    }

    pub async fn start_session_with(&self, presented: Presented) -> Result<SignedIn> {
        let previous = self.sealed_cookie(SESSION);
        self.welcome(SignedIn::start_with(self.centre(), presented, previous, self.now).await?)
    }

    fn welcome(&self, signed_in: SignedIn) -> Result<SignedIn> {
        self.keep_session(&signed_in.session)?;
        self.note_known(&signed_in.account.id)?;
        Ok(signed_in)
    }

    /// Gives this browser the account's own allowance of guesses.
    pub fn note_known(&self, account: &AccountId) -> Result<()> {
        let mut known = self.known_accounts();
        known.add(account);
        self.set_sealed_cookie(
            KNOWN_ACCOUNTS,
            &known,
            Keep::Until(self.now + KnownAccounts::LIFETIME),
        )
        .map(drop)
    }

    /// What a logout would end. It is still there when the session has idled out.
    pub fn visited(&self) -> Option<Visited> {
        match self.sealed_cookie(SESSION) {
            Some(session) => Some(self.visited_in(&session)),
            None => self.sealed_cookie(VISITED),
        }
    }

    pub fn visited_in(&self, session: &Session) -> Visited {
        Visited::of(session, self.sealed_cookie(VISITED))
    }

    pub fn keep_visited(&self, mut visited: Visited, session: &Session) -> Result<()> {
        let ends = session.ends_at(&self.centre().config.session);
        let keep = Keep::WhileOpen(ends + Visited::AFTERLIFE);
        while !self.set_sealed_cookie(VISITED, &visited, keep)? && visited.drop_oldest() {}
        Ok(())
    }

    pub async fn log_out(&self, visited: Visited) -> Result<Round> {
        let round = Round::begin(self.centre(), visited, self.now).await?;
        self.cookies.remove(SESSION);
        self.cookies.remove(VISITED);
        Ok(round)
    }

    pub fn logout_round(&self) -> Option<Round> {
        let parts = (0..).map_while(|at| self.cookies.get(&format!("{LOGOUT}{at}")));
        (self.centre().unseal(&parts.collect::<String>(), self.now)).ok()
    }

    pub fn keep_logout_round(&self, round: &Round) -> Result<()> {
        let token = self.centre().seal(round, self.now + Round::LIFETIME)?;
        for at in 0..self.cookies.values_named_like(LOGOUT).len() {
            self.cookies.remove(&format!("{LOGOUT}{at}"));
        }
        for (at, part) in token.as_bytes().chunks(LOGOUT_PART).enumerate() {
            let (part, seconds) = (String::from_utf8_lossy(part), Round::LIFETIME.num_seconds());
            self.cookies
                .set(&format!("{LOGOUT}{at}"), &part, Some(seconds));
        }
        Ok(())
    }

    pub fn known_accounts(&self) -> KnownAccounts {
        self.sealed_cookie(KNOWN_ACCOUNTS).unwrap_or_default()
    }

    pub fn consents(&self, account: &AccountId) -> Consents {
        Consents::of(account, self.sealed_cookie(CONSENTS), self.now)
    }

    pub fn keep_consents(&self, mut consents: Consents) -> Result<()> {
        let keep = Keep::Until(self.now + Consents::LIFETIME);
        while !self.set_sealed_cookie(CONSENTS, &consents, keep)? && consents.drop_oldest() {}
        Ok(())
    }
}
