//! Second factors: presenting one, enrolling the first, and looking after them.

mod adding;
pub(super) mod challenge;
pub(super) mod first;
mod overview;
mod qr;

use crate::web::dispatch::Routes;

const OVERVIEW: &str = "/account/factors";

pub fn add(routes: &mut Routes) {
    adding::add(routes);
    challenge::add(routes);
    first::add(routes);
    overview::add(routes);
}
