//! Sends a signed document: conditionally, and compressed if the client accepts that (MDQ 4).

use actix_web::{HttpResponse, body::SizedStream, http::header, web::Bytes};
use futures_util::stream;

use crate::{parties::publish::Document, web::RequestContext};

const MEDIA_TYPE: &str = "application/samlmetadata+xml";

pub fn deliver(ctx: &RequestContext, document: &Document) -> HttpResponse {
    let as_gzip = is_accepted(ctx, header::ACCEPT_ENCODING, &[&["gzip", "x-gzip"], &["*"]]);
    let tags = [
        format!("\"{}\"", document.digest),
        format!("\"{}-gzip\"", document.digest),
    ];
    // RFC 9110, 13.1.2: the comparison is weak, so either encoding's tag will do.
    let is_known = items(ctx, header::IF_NONE_MATCH)
        .any(|tag| tag == "*" || tags.iter().any(|ours| ours == tag.trim_start_matches("W/")));
    let mut response = if is_known {
        HttpResponse::NotModified()
    } else {
        HttpResponse::Ok()
    };
    response
        .insert_header((header::ETAG, tags[usize::from(as_gzip)].as_str()))
        .insert_header((header::CACHE_CONTROL, "max-age=300"))
        .insert_header((header::VARY, "Accept-Encoding"));
    if is_known {
        return response.finish();
    }
    response.content_type(MEDIA_TYPE);
    if as_gzip {
        response.insert_header((header::CONTENT_ENCODING, "gzip"));
        return response.body(Bytes::from_owner(document.gzip.clone()));
    }
    let chunks = document.chunks().map(|chunk| chunk.map(Bytes::from));
    response.body(SizedStream::new(document.size, stream::iter(chunks)))
}

pub fn accepts_metadata(ctx: &RequestContext) -> bool {
    let names: [&[&str]; 4] = [
        &[MEDIA_TYPE],
        &["application/xml", "text/xml"],
        &["application/*"],
        &["*/*"],
    ];
    items(ctx, header::ACCEPT).next().is_none() || is_accepted(ctx, header::ACCEPT, &names)
}

/// Returns whether an Accept header allows a value. The most specific name that is listed decides,
/// and a weight of 0 refuses (RFC 9110, 12.4.2).
fn is_accepted(
    ctx: &RequestContext,
    field: header::HeaderName,
    most_specific_first: &[&[&str]],
) -> bool {
    let verdict = |names: &&[&str]| {
        let verdicts = items(ctx, field.clone()).filter_map(|item| {
            let item = item.to_ascii_lowercase();
            let mut parts = item.split(';').map(str::trim);
            let is_named = parts.next().is_some_and(|name| names.contains(&name));
            let weight = parts.find_map(|part| part.strip_prefix("q=")?.parse::<f32>().ok());
            is_named.then_some(weight.is_none_or(|weight| weight > 0.0))
        });
        verdicts.max()
    };
    most_specific_first
        .iter()
        .find_map(verdict)
        .unwrap_or(false)
}

fn items(ctx: &RequestContext, field: header::HeaderName) -> impl Iterator<Item = &str> {
    ctx.request
        .headers()
        .get_all(field)
        .filter_map(|value| value.to_str().ok())
        .flat_map(|value| value.split(',').map(str::trim))
        .filter(|item| !item.is_empty())
}
