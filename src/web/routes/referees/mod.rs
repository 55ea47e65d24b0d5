//! The list of referees: reading it, a referee's own entry, and the manager's pages.

mod list;
mod manager;
mod own;

use serde::Deserialize;

use crate::{
    base::failure::Result,
    portal::referees::DetailsForm,
    web::{RequestContext, dispatch::Routes},
};

const SAVED: &str = "/referees?notice=saved";

pub fn add(routes: &mut Routes) {
    list::add(routes);
    own::add(routes);
    manager::add(routes);
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Query {
    id: String,
    q: String,
    facility: String,
    /// The name of a sentence in the template, so that a link cannot put words on the page.
    notice: String,
}

/// Reads an entry's form pair by pair, because `facilities` comes once for each ticked box.
async fn entry_form(ctx: &RequestContext) -> Result<DetailsForm> {
    let mut typed = DetailsForm::default();
    for (name, value) in ctx.form::<Vec<(String, String)>>().await? {
        match name.as_str() {
            "version" => typed.version = value,
            "name" => typed.name = value,
            "affiliation" => typed.affiliation = value,
            "mail" => typed.mail = value,
            "phone" => typed.phone = value,
            "expertise" => typed.expertise = value,
            "facilities" => typed.facilities.push(value),
            _ => {}
        }
    }
    Ok(typed)
}
