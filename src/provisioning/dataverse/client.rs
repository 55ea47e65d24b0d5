//! The calls of Dataverse's native API that we use, as of version 6.2.
//!
//! Its error replies can repeat the request's URL and API token, so every text that leaves this
//! file has passed [`Client::redact`].

use serde::{Deserialize, de::DeserializeOwned};
use serde_json::{Value, json};
use url::Url;

use super::{
    Problem,
    store::target::{Secrets, Target},
};
use crate::{
    base::{net::fetch::Call, text},
    parties::rules,
    services::core::Core,
};

const USERS_PER_PAGE: &str = "100";
const MAX_PAGES: u32 = 50;
const MAX_PROBLEM_CHARACTERS: usize = 300;

type Result<T> = std::result::Result<T, Problem>;

pub struct Client<'a> {
    core: &'a Core,
    base: &'a Url,
    secrets: Secrets,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct User {
    pub id: u64,
    /// The user's name in Dataverse, which begins with `@`.
    pub identifier: String,
    #[serde(default)]
    pub deactivated: bool,
    pub email_last_confirmed: Option<Value>,
    pub persistent_user_id: Option<String>,
    pub authentication_provider_id: Option<String>,
}

struct Reply {
    status: u16,
    json: Value,
}

impl<'a> Client<'a> {
    pub fn new(core: &'a Core, target: &'a Target) -> Result<Self> {
        Ok(Self {
            core,
            base: &target.settings.url,
            secrets: target.secrets(core)?,
        })
    }

    /// Returns the alias of the collection that owns the dataset.
    pub async fn owner_of(&self, doi: &str) -> Result<String> {
        const STEP: &str = "finding the dataset";
        let query = |doi: &str| {
            [
                ("persistentId", format!("doi:{doi}")),
                ("returnOwners", "true".into()),
                // A list of its files could pass the limit on a reply's size.
                ("excludeFiles", "true".into()),
            ]
        };
        let path = ["datasets", ":persistentId", "versions", ":latest"];
        let mut reply = self.call(STEP, "GET", &path, &query(doi), None).await?;
        // Dataverse mints DOIs in capitals and may know them only so; citations often lower them.
        let capitals = doi.to_ascii_uppercase();
        if reply.is_error(404) && capitals != doi {
            reply = self
                .call(STEP, "GET", &path, &query(&capitals), None)
                .await?;
        }
        let data: Value = self.data(STEP, reply, &[400, 404])?;
        let mut owners = std::iter::successors(data.get("isPartOf"), |it| it.get("isPartOf"));
        let owner = owners.find(|owner| owner["type"] == "DATAVERSE");
        let alias = owner.and_then(|owner| owner["identifier"].as_str());
        alias.map(str::to_owned).ok_or_else(|| {
            let cause = "the server names no owning collection; it must be Dataverse 6.2 or later";
            Problem::Conflict(cause.into())
        })
    }

    /// Returns the identifiers of the group's members, or `None` if there is no such group.
    pub async fn members(&self, collection: &str, alias: &str) -> Result<Option<Vec<String>>> {
        #[derive(Deserialize)]
        struct Group {
            #[serde(rename = "containedRoleAssignees")]
            members: Vec<String>,
        }
        const STEP: &str = "reading the group";
        let path = ["dataverses", collection, "groups", alias];
        let reply = self.call(STEP, "GET", &path, &[], None).await?;
        if reply.is_error(404) {
            return Ok(None);
        }
        Ok(Some(self.data::<Group>(STEP, reply, &[])?.members))
    }

    pub async fn create_group(&self, collection: &str, alias: &str, name: &str) -> Result<()> {
        const STEP: &str = "creating the group";
        let group = json!({
            "aliasInOwner": alias,
            "displayName": name,
            "description": format!("Authorized users for {name}"),
        });
        let path = ["dataverses", collection, "groups"];
        let reply = self.call(STEP, "POST", &path, &[], Some(group)).await?;
        self.data::<Value>(STEP, reply, &[]).map(drop)
    }

    pub async fn delete_group(&self, collection: &str, alias: &str) -> Result<()> {
        const STEP: &str = "deleting the group";
        let path = ["dataverses", collection, "groups", alias];
        let reply = self.call(STEP, "DELETE", &path, &[], None).await?;
        self.data::<Value>(STEP, reply, &[]).map(drop)
    }

    pub async fn add_member(&self, collection: &str, alias: &str, user: &str) -> Result<()> {
        const STEP: &str = "adding a member";
        let path = ["dataverses", collection, "groups", alias, "roleAssignees"];
        let reply = self
            .call(STEP, "POST", &path, &[], Some(json!([user])))
            .await?;
        self.data::<Value>(STEP, reply, &[400, 403]).map(drop)
    }

    pub async fn remove_member(&self, collection: &str, alias: &str, user: &str) -> Result<()> {
        const STEP: &str = "removing a member";
        let path = [
            "dataverses",
            collection,
            "groups",
            alias,
            "roleAssignees",
            user,
        ];
        let reply = self.call(STEP, "DELETE", &path, &[], None).await?;
        self.data::<Value>(STEP, reply, &[]).map(drop)
    }

    /// Returns the identifier of the user with exactly this address. Dataverse's search also
    /// matches prefixes and names, so its results are filtered.
    pub async fn identifier_by_mail(&self, mail: &str) -> Result<Option<String>> {
        const STEP: &str = "searching for a user";
        // The search drops quotes and splits at commas; `_` stands for any one character.
        let term = mail.replace(['\'', '"', ',', '\\'], "_");
        for page in 1..=MAX_PAGES {
            let query = [
                ("searchTerm", term.clone()),
                ("itemsPerPage", USERS_PER_PAGE.into()),
                ("selectedPage", page.to_string()),
            ];
            let path = ["admin", "list-users"];
            let reply = self.call(STEP, "GET", &path, &query, None).await?;
            let data: Value = self.data(STEP, reply, &[])?;
            let users = data["users"].as_array().ok_or_else(|| unreadable(STEP))?;
            let has_mail = |it: &str| it.eq_ignore_ascii_case(mail);
            if let Some(user) = users
                .iter()
                .find(|it| it["email"].as_str().is_some_and(has_mail))
            {
                let identifier = user["userIdentifier"].as_str();
                return Ok(Some(identifier.ok_or_else(|| unreadable(STEP))?.to_owned()));
            }
            if data["pagination"]["hasNextPageNumber"] != true {
                return Ok(None);
            }
        }
        Err(Problem::Conflict(format!(
            "{STEP}: there are too many results"
        )))
    }

    pub async fn user(&self, identifier: &str) -> Result<Option<User>> {
        const STEP: &str = "reading a user";
        let path = [
            "admin",
            "authenticatedUsers",
            identifier.trim_start_matches('@'),
        ];
        let reply = self.call(STEP, "GET", &path, &[], None).await?;
        // An unknown user is a 400 in Dataverse 6.
        if reply.is_error(400) || reply.is_error(404) {
            return Ok(None);
        }
        self.data(STEP, reply, &[]).map(Some)
    }

    pub async fn create_user(&self, user: Value) -> Result<User> {
        const STEP: &str = "creating a user";
        let path = ["admin", "authenticatedUsers"];
        let reply = self.call(STEP, "POST", &path, &[], Some(user)).await?;
        // Dataverse checks nothing here, so a user that its database refuses is a 500.
        if reply.is_error(500) {
            return Err(Problem::Unclear(format!(
                "{STEP}: status 500: Dataverse may refuse the mail address, or have this persistentUserId under another one; its log says which"
            )));
        }
        self.data(STEP, reply, &[400, 409])
    }

    async fn call(
        &self,
        step: &str,
        method: &'static str,
        path: &[&str],
        query: &[(&str, String)],
        body: Option<Value>,
    ) -> Result<Reply> {
        let mut url = rules::append_path(&rules::append_path(self.base, &["api"]), path);
        let mut parts = vec![serde_urlencoded::to_string(query).unwrap_or_default()];
        if path.first() == Some(&"admin") {
            parts.push(format!("unblock-key={}", self.secrets.unblock_key.expose()));
        }
        parts.retain(|part| !part.is_empty());
        url.set_query((!parts.is_empty()).then(|| parts.join("&")).as_deref());
        let mut call = Call::new(method, url);
        let token = self.secrets.api_token.expose().to_owned();
        call.headers.push(("x-dataverse-key", token));
        if let Some(body) = body {
            call.headers
                .push(("content-type", "application/json".into()));
            call.body = body.to_string().into_bytes();
        }
        match self.core.fetcher.call(call).await {
            Ok(reply) => Ok(Reply {
                status: reply.status,
                json: serde_json::from_slice(&reply.body).unwrap_or_default(),
            }),
            Err(error) => Err(Problem::Transient(
                self.redact(format!("{step}: {error:#}")),
            )),
        }
    }

    /// Returns the `data` of a successful reply. `conflicts` are the statuses with which Dataverse
    /// says that trying again cannot help.
    fn data<T: DeserializeOwned>(&self, step: &str, reply: Reply, conflicts: &[u16]) -> Result<T> {
        let Reply { status, json } = &reply;
        if (200..300).contains(status) {
            let data = json.get("data").and_then(|data| T::deserialize(data).ok());
            return data.ok_or_else(|| unreadable(step));
        }
        let cause = match (status, json["message"].as_str()) {
            (_, Some(message)) => message,
            (503, None) => "the server is down, or the unblock key is wrong",
            _ => "no reason is given",
        };
        let problem = self.redact(format!("{step}: status {status}: {cause}"));
        if conflicts.iter().any(|status| reply.is_error(*status)) {
            Err(Problem::Conflict(problem))
        } else {
            Err(Problem::Transient(problem))
        }
    }

    /// Removes the secrets from a text, and makes it printable and short.
    fn redact(&self, mut text: String) -> String {
        let mut secrets =
            [&self.secrets.api_token, &self.secrets.unblock_key].map(|it| it.expose());
        // The longer secret goes first, since one may be part of the other.
        secrets.sort_by_key(|secret| std::cmp::Reverse(secret.len()));
        for secret in secrets {
            let escaped: String = url::form_urlencoded::byte_serialize(secret.as_bytes()).collect();
            text = text.replace(secret, "…").replace(&escaped, "…");
        }
        text::printable(&text)
            .chars()
            .take(MAX_PROBLEM_CHARACTERS)
            .collect()
    }
}

impl Reply {
    /// Returns whether this is an error with that status from Dataverse itself, and not from a
    /// proxy in front of it.
    fn is_error(&self, status: u16) -> bool {
        self.status == status && self.json["status"] == "ERROR"
    }
}

fn unreadable(step: &str) -> Problem {
    Problem::Transient(format!("{step}: the reply is not what Dataverse sends"))
}
