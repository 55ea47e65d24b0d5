//! The administration of accounts.

use crate::web::dispatch::Routes;

pub fn add(_routes: &mut Routes) {}
