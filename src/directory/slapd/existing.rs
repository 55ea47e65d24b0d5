//! The LDIF that gives an existing OpenLDAP a database like that of our own slapd.

use anyhow::{Context, Result, ensure};

use super::{
    access::{access_rules, limits, ssha},
    settings::{INDEXES, MAX_SIZE},
};
use crate::{
    base::secret::Secret,
    directory::{
        FORMAT,
        entry::Entry,
        ldif::{Dn, write_entry},
    },
};

const SCHEMA: &str = include_str!("../../../schema/umbrella.ldif");
const DATA_FOLDER: &str = "/var/lib/ldap/umbrella-idp";
const LOCAL_ROOT: &str = "gidNumber=0+uidNumber=0,cn=peercred,cn=external,cn=auth";
const BASE_CLASSES: [(&str, &str); 3] = [
    ("dc", "domain"),
    ("o", "organization"),
    ("ou", "organizationalUnit"),
];

pub struct ExistingServer {
    base: Entry,
    bind_dn: String,
    /// The `cn` of the service's identity, if that lies directly below the base.
    identity: Option<String>,
}

impl ExistingServer {
    pub fn new(base_dn: &str, bind_dn: &str) -> Result<Self> {
        let (base, identity) = (parse(base_dn)?, parse(bind_dn)?);
        let (attribute, class, value) = BASE_CLASSES
            .iter()
            .find_map(|(attribute, class)| Some((*attribute, *class, base.named_by(attribute)?)))
            .context("it must begin with dc=, o= or ou=")?;
        let is_below = bind_dn
            .split_once(',')
            .and_then(|(_, rest)| Dn::parse(rest))
            .as_ref()
            == Some(&base);
        Ok(Self {
            base: Entry::new(base_dn.to_owned())
                .with("objectClass", [class, "umbrellaDirectory"])
                .with(attribute, [value])
                .with("umbrellaFormat", [FORMAT.to_string()]),
            bind_dn: bind_dn.to_owned(),
            identity: identity
                .named_by("cn")
                .filter(|_| is_below)
                .map(str::to_owned),
        })
    }

    pub fn adds_identity(&self) -> bool {
        self.identity.is_some()
    }

    /// Returns the LDIF to load. It is deterministic: the same DNs and password give the same
    /// bytes.
    pub fn ldif(&self, password: &Secret) -> Result<Vec<u8>> {
        let mut out = format!(
            "# Gives umbrella-idp a database of its own. The schemas core, cosine and inetorgperson must
# be loaded already. As root on the LDAP server (slapd's user is ldap on Fedora and RHEL):
#
#   install -d -m 700 -o openldap -g openldap {DATA_FOLDER}
#   ldapadd -Y EXTERNAL -H ldapi:/// -f directory.ldif
#
# The database becomes number 1, so that its base may lie below another database's; the others
# move up by one. The two password modules come last: leave out one that is loaded or missing.

{}
",
            SCHEMA.trim()
        )
        .into_bytes();
        let unit = |name: &str| {
            Entry::new(format!("ou={name},{}", self.base.dn))
                .with("objectClass", ["organizationalUnit"])
                .with("ou", [name])
        };
        let identity = self.identity.as_deref().map(|name| {
            Entry::new(self.bind_dn.clone())
                .with(
                    "objectClass",
                    ["applicationProcess", "simpleSecurityObject"],
                )
                .with("cn", [name])
                .with(
                    "userPassword",
                    [ssha(password, &openssl::sha::sha1(self.bind_dn.as_bytes()))],
                )
        });
        let module = |name: &str| {
            Entry::new("cn=module,cn=config".into())
                .with("objectClass", ["olcModuleList"])
                .with("cn", ["module"])
                .with("olcModuleLoad", [name])
        };
        let tree = [
            self.database(),
            self.base.clone(),
            unit("people"),
            unit("records"),
        ];
        for entry in tree
            .into_iter()
            .chain(identity)
            .chain(["argon2", "pw-sha2"].map(module))
        {
            write_entry(&mut out, &entry)?;
        }
        Ok(out)
    }

    fn database(&self) -> Entry {
        let rules = access_rules(&self.base.dn, &self.bind_dn)
            .into_iter()
            .enumerate();
        Entry::new("olcDatabase={1}mdb,cn=config".into())
            .with("objectClass", ["olcDatabaseConfig", "olcMdbConfig"])
            .with("olcDatabase", ["{1}mdb"])
            .with("olcSuffix", [self.base.dn.as_str()])
            .with("olcDbDirectory", [DATA_FOLDER])
            .with("olcDbMaxSize", [MAX_SIZE.to_string()])
            .with("olcRootDN", [LOCAL_ROOT])
            .with("olcLimits", [limits(&self.bind_dn)])
            .with(
                "olcDbIndex",
                INDEXES.iter().map(|names| format!("{names} eq")),
            )
            .with(
                "olcAccess",
                rules.map(|(place, rule)| format!("{{{place}}}{rule}")),
            )
    }
}

fn parse(dn: &str) -> Result<Dn> {
    // These would have to be escaped once more inside the access rules.
    ensure!(
        !dn.contains(|c: char| c.is_control() || "\"\\+;<>".contains(c)),
        "{dn:?} holds a character that a DN must escape; choose a plainer name"
    );
    Dn::parse(dn).with_context(|| format!("{dn:?} is no DN"))
}
