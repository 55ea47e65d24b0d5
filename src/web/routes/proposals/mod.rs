//! The module manager. Every request brings the whole draft, and the answer takes it back.

mod carry;
mod editor;
mod form;
mod outputs;
mod receive;

use crate::web::dispatch::Routes;

pub fn add(routes: &mut Routes) {
    routes
        .get("/proposals", editor::show)
        .post("/proposals", editor::change)
        .post("/proposals/receive", receive::receive);
}
