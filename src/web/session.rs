//! Who is signed in, and what their browser remembers for them.

use super::{RequestContext, Stop, sealed_cookies::CookieLifetime, with_query};
use crate::{
    authn::{Authenticated, KnownAccounts, Session, SignedIn},
    base::{
        crypto::seal::{self, Sealed},
        failure::Result,
    },
    directory::AccountId,
    sso::{Consents, Participants, logout::LogoutRound},
};

const SESSION: &str = "session";
const CONSENTS: &str = "consents";
const KNOWN_ACCOUNTS: &str = "known";
const PARTICIPANTS: &str = "visited";
/// The prefix of the cookies of a logout in progress. With a long RelayState it takes several,
/// numbered from 0.
const LOGOUT: &str = "logout_";
const LOGOUT_PART: usize = 3800;

impl RequestContext {
    /// Returns the browser's session if the directory confirms it. This does not restart its idle
    /// time.
    pub async fn session(&self) -> Result<Option<SignedIn>> {
        match self.sealed_cookie::<Session>(SESSION) {
            Some(session) => session.confirm(self.core(), self.now).await,
            None => Ok(None),
        }
    }

    /// Requires a session, for a page behind the login. Anyone without one goes there first, and
    /// then comes back.
    pub async fn signed_in(&self) -> Result<SignedIn, Stop> {
        let Some(signed_in) = self.session().await? else {
            return Err(self.redirect_and_return("/login"));
        };
        self.store_session(&signed_in.session)?;
        Ok(signed_in)
    }

    /// Sends the person to `path`, with this page as the one to come back to.
    pub(super) fn redirect_and_return(&self, path: &str) -> Stop {
        let here = self.request.uri().path_and_query();
        let here = here.filter(|_| self.request.method().is_safe());
        Stop::Redirect(here.map_or(path.into(), |here| with_query(path, "next", here.as_str())))
    }

    /// Stores the session in the browser, and restarts its idle time.
    pub fn store_session(&self, session: &Session) -> Result<()> {
        self.reseal_cookie::<Consents>(CONSENTS, true);
        self.reseal_cookie::<KnownAccounts>(KNOWN_ACCOUNTS, true);
        self.reseal_cookie::<Participants>(PARTICIPANTS, false);
        let expires = session.idles_at(&self.core().config.session, self.now);
        self.set_sealed_cookie(SESSION, session, CookieLifetime::BrowserSession(expires))
            .map(drop)
    }

    /// Reseals a cookie with the active key, so that a browser in use loses nothing when a sealing
    /// key retires.
    fn reseal_cookie<T: Sealed>(&self, name: &str, outlasts_browser: bool) {
        let renewed =
            |token: String| seal::renewed(&self.core().keys.current(), &token, T::PURPOSE);
        if let Some((token, expires)) = self.cookies.get(name).and_then(renewed) {
            let seconds = outlasts_browser.then(|| (expires - self.now).num_seconds());
            self.cookies.set(name, &token, seconds);
        }
    }

    pub async fn start_session(&self, login: Authenticated) -> Result<SignedIn> {
        let previous = self.sealed_cookie(SESSION);
        let signed_in = SignedIn::start(self.core(), login, previous, self.now).await?;
        self.store_session(&signed_in.session)?;
        self.note_known_account(&signed_in.account.id)?;
        Ok(signed_in)
    }

    /// Remembers that this browser has signed in to the account, which gives it the account's own
    /// allowance of guesses.
    pub fn note_known_account(&self, account: &AccountId) -> Result<()> {
        let mut known = self.known_accounts();
        known.add(account);
        self.set_sealed_cookie(
            KNOWN_ACCOUNTS,
            &known,
            CookieLifetime::Until(self.now + KnownAccounts::LIFETIME),
        )
        .map(drop)
    }

    /// Returns what a logout would end. It is still there when the session has idled out.
    pub fn participants(&self) -> Option<Participants> {
        match self.sealed_cookie(SESSION) {
            Some(session) => Some(self.participants_in(&session)),
            None => self.sealed_cookie(PARTICIPANTS),
        }
    }

    pub fn participants_in(&self, session: &Session) -> Participants {
        Participants::of(session, self.sealed_cookie(PARTICIPANTS))
    }

    /// Stores the participants in the browser, dropping the oldest until they fit in a cookie.
    pub fn store_participants(
        &self,
        mut participants: Participants,
        session: &Session,
    ) -> Result<()> {
        let ends = session.ends_at(&self.core().config.session);
        let lifetime = CookieLifetime::BrowserSession(ends + Participants::GRACE_PERIOD);
        while !self.set_sealed_cookie(PARTICIPANTS, &participants, lifetime)?
            && participants.drop_oldest()
        {}
        Ok(())
    }

    pub async fn log_out(&self, participants: Participants) -> Result<LogoutRound> {
        let round = LogoutRound::begin(self.sso(), participants, self.now).await?;
        self.cookies.remove(SESSION);
        self.cookies.remove(PARTICIPANTS);
        Ok(round)
    }

    pub fn logout_round(&self) -> Option<LogoutRound> {
        let parts = (0..).map_while(|at| self.cookies.get(&format!("{LOGOUT}{at}")));
        self.core()
            .unseal(&parts.collect::<String>(), self.now)
            .ok()
    }

    pub fn store_logout_round(&self, round: &LogoutRound) -> Result<()> {
        let token = self.core().seal(round, self.now + LogoutRound::LIFETIME)?;
        for at in 0..self.cookies.values_with_prefix(LOGOUT).len() {
            self.cookies.remove(&format!("{LOGOUT}{at}"));
        }
        for (at, part) in token.as_bytes().chunks(LOGOUT_PART).enumerate() {
            let (part, seconds) = (
                String::from_utf8_lossy(part),
                LogoutRound::LIFETIME.num_seconds(),
            );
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

    /// Stores the consents in the browser, dropping the oldest until they fit in a cookie.
    pub fn store_consents(&self, mut consents: Consents) -> Result<()> {
        let lifetime = CookieLifetime::Until(self.now + Consents::LIFETIME);
        while !self.set_sealed_cookie(CONSENTS, &consents, lifetime)? && consents.drop_oldest() {}
        Ok(())
    }
}
