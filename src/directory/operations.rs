//! The LDAP operations that we use, with timeouts, and their result codes turned into outcomes.
//!
//! Errors never name the entry: it could be an account or a facility.

use std::collections::HashSet;

use ldap3::{
    Ldap, LdapError, LdapResult, Mod, Scope,
    controls::{Assertion, MakeCritical, RawControl},
};

use super::{
    entry::{Entry, REVISION, Revision, Values, equals},
    pool::{MALFORMED, Pool, outage, within_timeout},
    wording,
};
use crate::base::{
    failure::{Failure, Result},
    secret::Secret,
};

// Result codes of RFC 4511, appendix A, and RFC 4528.
const SUCCESS: u32 = 0;
const TIME_LIMIT_EXCEEDED: u32 = 3;
const SIZE_LIMIT_EXCEEDED: u32 = 4;
const REFERRAL: u32 = 10;
const ADMIN_LIMIT_EXCEEDED: u32 = 11;
const NO_SUCH_OBJECT: u32 = 32;
const INAPPROPRIATE_AUTHENTICATION: u32 = 48;
const INVALID_CREDENTIALS: u32 = 49;
const BUSY: u32 = 51;
const UNAVAILABLE: u32 = 52;
/// What slapd answers to a write while it is read-only.
const UNWILLING_TO_PERFORM: u32 = 53;
const ALREADY_EXISTS: u32 = 68;
/// What slapd answers when its disk is full.
const OTHER: u32 = 80;
const ASSERTION_FAILED: u32 = 122;

pub enum Write<'a> {
    Add(&'a Entry),
    Replace(&'a Entry, &'a Revision),
    Delete(&'a str, Option<&'a Revision>),
}

impl Write<'_> {
    pub fn dn(&self) -> &str {
        match self {
            Self::Add(entry) | Self::Replace(entry, _) => &entry.dn,
            Self::Delete(dn, _) => dn,
        }
    }

    pub fn is_delete(&self) -> bool {
        matches!(self, Self::Delete(..))
    }

    pub async fn apply(&self, pool: &Pool) -> Result<bool> {
        match self {
            Self::Add(entry) => pool.add(entry).await,
            Self::Replace(changes, revision) => pool.replace(changes, revision).await,
            Self::Delete(dn, revision) => pool.delete(dn, *revision).await,
        }
    }
}

impl Pool {
    pub async fn read(&self, dn: &str, attributes: &[&str]) -> Result<Option<Entry>> {
        let mut found = None;
        let mut collect = |entry| {
            found = Some(entry);
            Ok(())
        };
        match self
            .search(dn, Scope::Base, "(objectClass=*)", attributes, &mut collect)
            .await?
        {
            LdapResult {
                rc: SUCCESS | NO_SUCH_OBJECT,
                ..
            } => Ok(found),
            result => Err(failure_of(&result)),
        }
    }

    /// Calls `each` with every matching entry below `parent`, as it arrives.
    pub async fn each(
        &self,
        parent: &str,
        filter: &str,
        attributes: &[&str],
        each: &mut (dyn FnMut(Entry) -> Result<()> + Send),
    ) -> Result<()> {
        match self
            .search(parent, Scope::Subtree, filter, attributes, each)
            .await?
        {
            LdapResult { rc: SUCCESS, .. } => Ok(()),
            result => Err(failure_of(&result)),
        }
    }

    async fn search(
        &self,
        base: &str,
        scope: Scope,
        filter: &str,
        attributes: &[&str],
        each: &mut (dyn FnMut(Entry) -> Result<()> + Send),
    ) -> Result<LdapResult> {
        let mut connection = self.acquire().await?;
        let started = connection
            .ldap
            .streaming_search(base, scope, filter, attributes);
        let mut stream = self.await_reply(started).await?;
        while let Some(found) = self.await_reply(stream.next()).await? {
            if !found.is_ref() && !found.is_intermediate() {
                each(Entry::from_search_result(found).ok_or_else(|| outage(MALFORMED))?)?;
            }
        }
        let result = stream.finish().await;
        connection.release();
        Ok(result)
    }

    /// Adds the entry, or returns false if one of that name exists.
    pub async fn add(&self, entry: &Entry) -> Result<bool> {
        let present = entry
            .attributes
            .iter()
            .filter(|(_, values)| !values.is_empty());
        let attributes = present.map(as_set).collect();
        let mut connection = self.acquire().await?;
        let result = self
            .await_reply(connection.ldap.add(&entry.dn, attributes))
            .await?;
        connection.release();
        outcome(&result, &[ALREADY_EXISTS])
    }

    /// Replaces the attributes that `changes` holds. Returns false if the entry is gone or has
    /// changed.
    pub async fn replace(&self, changes: &Entry, revision: &Revision) -> Result<bool> {
        let replacements = changes.attributes.iter().map(as_set);
        let modifications = replacements
            .map(|(name, values)| Mod::Replace(name, values))
            .collect();
        let mut connection = self.acquire().await?;
        assert_revision(&mut connection.ldap, revision);
        let result = self
            .await_reply(connection.ldap.modify(&changes.dn, modifications))
            .await?;
        connection.release();
        outcome(&result, &[ASSERTION_FAILED, NO_SUCH_OBJECT])
    }

    /// Deletes the entry. Returns false if it is gone, or has changed since `revision`.
    pub async fn delete(&self, dn: &str, revision: Option<&Revision>) -> Result<bool> {
        let mut connection = self.acquire().await?;
        if let Some(revision) = revision {
            assert_revision(&mut connection.ldap, revision);
        }
        let result = self.await_reply(connection.ldap.delete(dn)).await?;
        connection.release();
        outcome(&result, &[ASSERTION_FAILED, NO_SUCH_OBJECT])
    }

    /// Returns whether the server accepts this DN and password. It uses a connection of its own,
    /// because a bind changes a connection's identity.
    pub async fn can_bind(&self, dn: &str, password: &Secret) -> Result<bool> {
        // RFC 4513, 5.1.2: an empty password makes an anonymous bind, which succeeds.
        if password.expose().is_empty() {
            return Ok(false);
        }
        let mut ldap = within_timeout(self.endpoint.open_anonymous()).await?;
        let result = within_timeout(ldap.simple_bind(dn, password.expose())).await?;
        outcome(
            &result,
            &[INVALID_CREDENTIALS, INAPPROPRIATE_AUTHENTICATION],
        )
    }

    /// Awaits an operation with a timeout, and closes the idle connections if it fails.
    async fn await_reply<T>(
        &self,
        operation: impl Future<Output = Result<T, LdapError>>,
    ) -> Result<T> {
        within_timeout(operation)
            .await
            .inspect_err(|_| self.close_idle())
    }
}

fn as_set((name, values): &(String, Values)) -> (&[u8], HashSet<&[u8]>) {
    (name.as_bytes(), values.iter().map(Vec::as_slice).collect())
}

/// Makes the next operation conditional on the entry's revision (RFC 4528).
fn assert_revision(ldap: &mut Ldap, revision: &Revision) {
    let filter = equals(REVISION, &revision.0);
    ldap.with_controls(RawControl::from(Assertion { filter }.critical()));
}

/// Maps success to true, the `declined` result codes to false, and any other to a failure.
fn outcome(result: &LdapResult, declined: &[u32]) -> Result<bool> {
    match result.rc {
        SUCCESS => Ok(true),
        code if declined.contains(&code) => Ok(false),
        _ => Err(failure_of(result)),
    }
}

fn failure_of(result: &LdapResult) -> Failure {
    let answer = wording::result(result);
    match result.rc {
        TIME_LIMIT_EXCEEDED | BUSY | UNAVAILABLE | UNWILLING_TO_PERFORM | OTHER => outage(answer),
        NO_SUCH_OBJECT => outage("its base tree is missing or unreadable"),
        REFERRAL => Failure::Internal(anyhow::anyhow!(
            "the directory refers to another server, which is not followed; directory.url must name one that holds the tree and takes writes"
        )),
        SIZE_LIMIT_EXCEEDED | ADMIN_LIMIT_EXCEEDED => Failure::Internal(anyhow::anyhow!(
            "the directory cut a search short; lift its size limit for the service's identity"
        )),
        _ => Failure::Internal(anyhow::anyhow!(
            "the directory refused an operation: {answer}"
        )),
    }
}
