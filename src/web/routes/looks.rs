//! Where a browser arrives from the host of a look.

use serde::Deserialize;

use crate::web::{
    Reply, RequestContext, dispatch::Routes, local_path, look_choice::ARRIVAL_PATH, see_other,
};

pub fn add(routes: &mut Routes) {
    routes.get(ARRIVAL_PATH, arrive);
}

async fn arrive(ctx: &RequestContext) -> Reply {
    #[derive(Default, Deserialize)]
    #[serde(default)]
    struct Query {
        token: String,
        next: String,
    }
    let Query { token, next } = ctx.query()?;
    ctx.adopt_look_from(&token)?;
    Ok(see_other(local_path(&next).unwrap_or("/")))
}
