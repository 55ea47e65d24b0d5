//! Affiliations.

use crate::web::dispatch::Routes;

pub fn add(_routes: &mut Routes) {}
