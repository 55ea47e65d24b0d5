//! Registering: the form, the mailed link, and the way on to a facility.

mod confirm;
mod facilities;
mod form;

use crate::web::dispatch::Routes;

/// The cookie by which a registration knows its applicant's browser.
const TICKET: &str = "registration";

pub fn add(routes: &mut Routes) {
    routes
        .get("/register", form::show)
        .post("/register", form::submit)
        .get("/register/captcha.wav", form::audio)
        .get("/register/confirm", confirm::show)
        .post("/register/confirm", confirm::submit)
        .get("/account/facilities", facilities::show);
}
