//! Hard registration: the person's code, and the user officer's pages.

mod code;
mod desk;

use crate::web::dispatch::Routes;

pub fn add(routes: &mut Routes) {
    code::add(routes);
    desk::add(routes);
}
