//! Checks that the nodes of a cluster reach each other, hold the same data, and agree on the time.

use super::{
    Report, Status,
    keys::{KEY_NOTICE, expiry_finding},
};
use crate::{
    base::{clock::Time, config::Config, net::certificate},
    directory::{Directory, cluster::NodeStatus},
    ops::cluster,
};

const CHECK: &str = "replication";
const TOLERABLE_LAG_MS: i64 = 30_000;
/// The clock offset above which to warn. The query's own duration counts too, so a smaller offset
/// cannot be distinguished from a busy machine.
const NOTABLE_OFFSET_MS: i64 = 1000;
/// The clock offset above which to fail: one node may then take another's lock on an entry for
/// expired.
const TOLERABLE_OFFSET_MS: i64 = 4000;

pub async fn check(config: &Config, directory: &Directory, now: Time, report: &mut Report) {
    if config.directory.url.is_some() {
        return report.add(
            Status::Unknown,
            CHECK,
            "an existing server's replication and clock cannot be seen from here",
            "If it has replicas that fall behind, they serve old passwords.",
            "Watch them with that server's own monitoring.",
        );
    }
    let Some(ours) = directory.cluster() else {
        return report.ok(CHECK, "this node is in no cluster");
    };
    let status = match cluster::status(directory).await {
        Ok(status) => status,
        Err(failure) => {
            let fix = "Stop the service here, or empty the state folder and join again.";
            return report.failure(
                CHECK,
                failure.to_string(),
                "Nobody can sign in at this node.",
                fix,
            );
        }
    };
    if !status.accepts_changes {
        report.failure(
            CHECK,
            "this node cannot reach a majority",
            "It refuses registrations and changes to accounts.",
            "Bring the other nodes back. If they are gone for good, use `cluster remove --lost`.",
        );
    }
    status
        .nodes
        .iter()
        .for_each(|node| replication(node, report));
    for member in &ours.place.membership.members {
        let expires = certificate::expiry_of_pem(&member.card.certificate);
        if let Some((status, ends)) = expires.and_then(|at| expiry_finding(at, KEY_NOTICE, now)) {
            let found = format!("the certificate of {} {ends}", member.card.address);
            let fix = "Remove that node, and let it join again.";
            report.add(status, CHECK, found, "The other nodes will refuse it.", fix);
        }
    }
    report.otherwise_ok(
        CHECK,
        format!("all {} nodes are current", status.nodes.len()),
    );
    status
        .nodes
        .iter()
        .filter(|node| node.is_reachable)
        .for_each(|node| clock(node, report));
    report.otherwise_ok(
        "clocks",
        "those of the nodes that answer agree within a second",
    );
}

fn replication(node: &NodeStatus, report: &mut Report) {
    let address = &node.address;
    if let Some(problem) = &node.problem {
        report.failure(
            CHECK,
            format!("{address} cannot be reached: {problem}"),
            "It misses changes, and the loss of another node may stop all changes.",
            "Start that node, and open its port to the others; or use `cluster remove`.",
        );
    } else if !node.is_current {
        let lag = node.lag_ms.unwrap_or_default();
        report.add(
            if lag > TOLERABLE_LAG_MS {
                Status::Failure
            } else {
                Status::Warning
            },
            CHECK,
            format!("{address} is behind by over {} s", lag / 1000),
            "Changes that it lacks are lost if the other nodes are.",
            "If this lasts, read slapd's log there, and check that it reaches the others' ports.",
        );
    }
}

fn clock(node: &NodeStatus, report: &mut Report) {
    const BREAKS: &str =
        "Of two changes to an account the earlier may win, and facilities may refuse sign-ins.";
    const FIX: &str = "Synchronise the time on every node: `timedatectl set-ntp true`.";
    let address = &node.address;
    let Some(offset) = node.clock_offset_ms else {
        let found = format!("{address} did not tell its time");
        return report.add(Status::Unknown, "clocks", found, BREAKS, FIX);
    };
    let status = match offset.saturating_abs() {
        ..=NOTABLE_OFFSET_MS => return,
        size if size <= TOLERABLE_OFFSET_MS => Status::Warning,
        _ => Status::Failure,
    };
    let side = if offset > 0 { "ahead of" } else { "behind" };
    let found = format!(
        "the clock of {address} is {} s {side} ours",
        offset.saturating_abs() / 1000
    );
    report.add(status, "clocks", found, BREAKS, FIX);
}
