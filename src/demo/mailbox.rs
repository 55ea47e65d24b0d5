//! A page that shows the mail which the demo has written to its folder.
//!
//! The mail holds links that reset passwords, so the page's address is a secret of whoever runs the
//! demo.

use std::{fs, net::Ipv4Addr, path::PathBuf};

use actix_web::{
    App, HttpResponse, HttpServer,
    http::header,
    web::{self, Data},
};
use anyhow::Result;
use base64::{Engine, engine::general_purpose::STANDARD};
use minijinja::{Value, context};

use crate::{
    base::{bytes, config::Config},
    web::Pages,
};

const MAILS_SHOWN: usize = 50;

struct Mailbox {
    folder: Option<PathBuf>,
    pages: Pages,
}

/// Serves the page on a free port, and returns its URL.
pub fn start(config: &Config) -> Result<String> {
    let mailbox = Data::new(Mailbox {
        folder: config.mail.dir.clone(),
        pages: Pages::load(config)?,
    });
    let listener = std::net::TcpListener::bind((Ipv4Addr::LOCALHOST, 0))?;
    let path = format!("/{}", bytes::hex(&bytes::random::<10>()));
    let url = format!("http://{}{path}", listener.local_addr()?);
    let app = move || {
        App::new()
            .app_data(mailbox.clone())
            .route(&path, web::get().to(show))
            .route("/static/{name}", web::get().to(asset))
    };
    let server = HttpServer::new(app).workers(1).disable_signals();
    tokio::spawn(server.listen(listener)?.run());
    Ok(url)
}

impl Mailbox {
    fn page(&self) -> Result<String> {
        let mut files = Vec::new();
        if let Some(folder) = &self.folder {
            files.extend(fs::read_dir(folder)?.flatten().map(|file| file.path()));
        }
        files.retain(|file| file.extension().is_some_and(|ending| ending == "eml"));
        files.sort();
        let latest = files.iter().rev().take(MAILS_SHOWN);
        let mails: Vec<Value> = latest
            .filter_map(|file| read(&fs::read_to_string(file).ok()?))
            .collect();
        let uses_smtp = self.folder.is_none();
        self.pages
            .render("demo/mailbox.html", context! { mails, uses_smtp })
    }
}

/// Parses a mail for the page. It knows only the encodings that we ourselves write.
fn read(mail: &str) -> Option<Value> {
    let (head, body) = mail.split_once("\r\n\r\n")?;
    let head = head.replace("\r\n ", " ");
    let field = |name| head.lines().find_map(|line| line.strip_prefix(name));
    let body = match field("Content-Transfer-Encoding: ") {
        Some("base64") => from_base64(&body.replace("\r\n", ""))?,
        Some("quoted-printable") => {
            let escaped = body.replace("=\r\n", "").replace('%', "%25");
            percent_encoding::percent_decode_str(&escaped.replace('=', "%"))
                .decode_utf8_lossy()
                .into()
        }
        _ => body.to_owned(),
    };
    // RFC 2047, 6.2: the space between two encoded words is no part of the text.
    let subject = field("Subject: ")?.replace("?= =?", "?==?");
    let decode = |part: &str| {
        let (encoded, rest) = part.split_once("?=")?;
        Some(from_base64(encoded)? + rest)
    };
    let subject: String = subject
        .split("=?utf-8?b?")
        .map(|part| decode(part).unwrap_or_else(|| part.to_owned()))
        .collect();
    let paragraphs: Vec<&str> = body.trim().split("\r\n\r\n").collect();
    Some(context! { to => field("To: "), date => field("Date: "), subject, paragraphs })
}

fn from_base64(text: &str) -> Option<String> {
    String::from_utf8(STANDARD.decode(text).ok()?).ok()
}

async fn show(mailbox: Data<Mailbox>) -> HttpResponse {
    match mailbox.page() {
        Ok(html) => HttpResponse::Ok()
            .content_type("text/html; charset=utf-8")
            .insert_header((header::CACHE_CONTROL, "no-store"))
            .insert_header((header::REFERRER_POLICY, "no-referrer"))
            .body(html),
        Err(error) => HttpResponse::InternalServerError()
            .content_type("text/plain")
            .body(error.to_string()),
    }
}

async fn asset(mailbox: Data<Mailbox>, name: web::Path<String>) -> HttpResponse {
    match mailbox.pages.asset(&name) {
        Some((media_type, content)) => HttpResponse::Ok().content_type(media_type).body(content),
        None => HttpResponse::NotFound().finish(),
    }
}
