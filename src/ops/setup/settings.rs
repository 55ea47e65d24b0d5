//! The text of a new settings file.

use std::{
    net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr, UdpSocket},
    path::{Path, PathBuf},
};

use toml::Value;
use url::Url;

use super::{Answers, answers::is_network};
use crate::base::config::HttpSettings;

/// Where the service will find the files that the answers name.
#[derive(Default)]
pub struct Files {
    pub tls: Option<(PathBuf, PathBuf)>,
    pub smtp_password: Option<PathBuf>,
    pub ldap_ca: Option<PathBuf>,
    pub bind_password: Option<PathBuf>,
}

struct Text(String);

impl Text {
    fn line(&mut self, line: &str) -> &mut Self {
        self.0.extend([line, "\n"]);
        self
    }

    fn set(&mut self, key: &str, value: impl Into<Value>) -> &mut Self {
        self.line(&format!("{key} = {}", value.into()))
    }

    fn text(&mut self, key: &str, value: Option<&String>) -> &mut Self {
        match value {
            Some(value) => self.set(key, value.trim()),
            None => self,
        }
    }

    fn path(&mut self, key: &str, path: Option<&PathBuf>) -> &mut Self {
        match path {
            Some(path) => self.set(key, &*path.to_string_lossy()),
            None => self,
        }
    }
}

/// Returns the text of the settings file. It leaves out values of the wrong type, which would hide
/// what else is wrong.
pub fn render(answers: &Answers, files: &Files, state_dir: &Path) -> String {
    let is_url = |text: &&String| Url::parse(text).is_ok();
    let mut out = Text(String::new());
    out.line("# The settings of umbrella-idp; docs/operators/settings.md describes them all.")
        .line("# After a change, run `umbrella-idp doctor`, and restart the service.")
        .set("version", 1)
        .text("name", answers.name.as_ref())
        .text("base_url", answers.base_url.as_ref())
        .line("# Facilities know the service and its people by the entityID and the scope: never change them.");
    let usual = answers
        .url()
        .map(|url| format!("{}/idp/shibboleth", url.origin().ascii_serialization()));
    let usual = usual.filter(|id| is_url(&id));
    out.text("entity_id", answers.entity_id.as_ref().or(usual.as_ref()))
        .text("scope", answers.scope.as_ref())
        .line("# Holds the keys, and the private directory.")
        .set("state_dir", &*state_dir.to_string_lossy());

    out.line("\n[organisation]")
        .text("name", answers.organisation.as_ref())
        .text("url", answers.organisation_url.as_ref())
        .text("support_mail", answers.support_mail.as_ref())
        .text("technical_mail", answers.technical_mail.as_ref())
        .text("security_mail", answers.security_mail.as_ref());

    out.line("\n[http]")
        .set("listen", listen(answers).to_string());
    if let Some((chain, key)) = &files.tls {
        out.line("# After a renewal of these two, run `systemctl reload umbrella-idp`.")
            .path("tls_certificate", Some(chain))
            .path("tls_key", Some(key));
    }
    let proxies: Vec<String> = answers
        .proxy
        .iter()
        .filter(|it| is_network(it))
        .cloned()
        .collect();
    if !proxies.is_empty() {
        out.line("# X-Forwarded-For counts only from these.")
            .set("trusted_proxies", proxies);
    }

    out.line("\n[mail]");
    match answers.smtp_url.as_ref().filter(is_url) {
        None => out
            .line("# Mail goes to the server on this machine, unless you name another.")
            .line("# smtp_url = \"smtps://mail.example.org\""),
        url => out.text("smtp_url", url),
    };
    out.text("username", answers.smtp_username.as_ref())
        .path("password_file", files.smtp_password.as_ref());

    if let Some(url) = answers.ldap_url.as_ref().filter(is_url) {
        let (base_dn, bind_dn) = answers.directory_dns();
        out.line("\n[directory]").text("url", Some(url));
        if answers.starttls {
            out.set("starttls", true);
        }
        out.path("ca_file", files.ldap_ca.as_ref())
            .set("base_dn", base_dn)
            .set("bind_dn", bind_dn)
            .path("bind_password_file", files.bind_password.as_ref());
    }
    out.line("\n[metrics]")
        .line("# For Prometheus. Keep it private.")
        .line("# listen = \"127.0.0.1:9464\"");
    out.0
}

fn listen(answers: &Answers) -> SocketAddr {
    let port = answers.url().and_then(|url| url.port_or_known_default());
    match (answers.listen, port) {
        (Some(given), _) => given,
        (None, Some(port)) if answers.proxy.is_empty() || answers.tls_key.is_some() => {
            let address: IpAddr = match answers.url() {
                Some(url) if url.scheme() == "http" => url
                    .host_str()
                    .and_then(|host| host.trim_matches(['[', ']']).parse().ok())
                    .unwrap_or(Ipv4Addr::LOCALHOST.into()),
                _ if UdpSocket::bind((Ipv6Addr::UNSPECIFIED, 0)).is_ok() => {
                    Ipv6Addr::UNSPECIFIED.into()
                }
                _ => Ipv4Addr::UNSPECIFIED.into(),
            };
            (address, port).into()
        }
        _ => HttpSettings::default().listen,
    }
}
