//! The facility manager.

use crate::web::dispatch::Routes;

pub fn add(_routes: &mut Routes) {}
