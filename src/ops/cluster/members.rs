//! A member's side: founding the cluster, inviting and admitting nodes, and removing them.

use super::{
    Invitation, JoinRequest, Welcome,
    charter::Charter,
    identity,
    invitation::{InvitationSecret, OpenInvitation},
    salt::check_salt,
    shared,
};
use crate::{
    base::{
        bytes, cause,
        clock::{Span, Time},
        config::Config,
        crypto::{
            keys::{Keyring, SymmetricKey},
            seal::Envelope,
        },
        failure::{Failure, Result},
        os::files,
    },
    directory::{
        Among, OnDamage,
        cluster::{Address, Card, Member, Membership, NodeFiles},
        slapd::{RestartGuard, Slapd},
    },
    services::{
        audit::{self, Actor},
        core::Core,
    },
};

const INVITATION_LIFETIME: Span = Span::days(1);

/// The highest server ID that OpenLDAP allows.
const LAST_SERVER_ID: u16 = 4095;

/// Makes an invitation for a new node. The first time, it also founds the cluster, which needs this
/// node's own `address`.
pub async fn invite(
    core: &Core,
    restart_guard: RestartGuard,
    actor: &Actor,
    address: Option<Address>,
    now: Time,
) -> Result<Invitation> {
    if core.directory.cluster().is_none() {
        let advice = "This node is in no cluster yet. Say with --address HOST:PORT where other nodes will reach its directory.";
        found(core, address.ok_or_else(|| Failure::invalid(advice))?, now).await?;
    }
    audit::record(core, actor, "invited a node", None, now).await?;
    let (config, secret) = (&core.config, InvitationSecret(SymmetricKey::generate()));
    let open = OpenInvitation {
        id: bytes::random_id(),
        secret: Envelope::seal(&core.keys.current(), &secret)?,
        until: now + INVITATION_LIFETIME,
        taken_by: None,
    };
    core.directory.add_record(&open).await?;
    // Founding the cluster makes the running server restart slapd.
    drop(restart_guard);
    Slapd::new(config).wait_until_current().await;
    Ok(Invitation {
        base_url: config.base_url.clone(),
        entity_id: config.entity_id.clone(),
        scope: config.scope.clone(),
        settings: files::read_text(&config.path)?,
        id: open.id,
        secret,
    })
}

/// Makes this server the first node of a cluster.
pub async fn found(core: &Core, address: Address, now: Time) -> Result<()> {
    if core.config.directory.url.is_some() {
        return Err(Failure::invalid(
            "A cluster needs our own slapd. An existing directory is replicated by its administrator.",
        ));
    }
    // A cluster goes by the stored salt, where a single server goes by its file.
    check_salt(core)?;
    // slapd would fail to start, and take the service with it.
    address.check_free().map_err(|error| {
        Failure::invalid(format!(
            "slapd cannot listen at {address}: {}.",
            cause::of(&error)
        ))
    })?;
    let node = NodeFiles::new(&core.config);
    let mut membership = Membership::empty();
    add(
        &mut membership,
        identity::create(&node, address, now)?,
        true,
    )?;
    // A directory that was restored from a backup may hold the record of its former cluster.
    core.directory
        .delete_record::<Charter>(Charter::ID, None)
        .await?;
    core.directory
        .add_record(&Charter::new(&membership, &core.keys.current())?)
        .await?;
    shared::adopt_membership(core, &membership)
}

/// Adds the node that sent this request as a member, if its invitation is valid.
pub async fn admit(core: &Core, request: &JoinRequest, now: Time) -> Result<Welcome> {
    let refused = || {
        Failure::forbidden(
            "The invitation has expired, has been used, or is not from this cluster.",
        )
    };
    let is_id = request.id.len() == 32 && request.id.bytes().all(|byte| byte.is_ascii_hexdigit());
    let open = core
        .directory
        .record::<OpenInvitation>(is_id.then_some(&request.id).ok_or_else(refused)?)
        .await?;
    let mut open = open
        .filter(|open| now < open.value.until)
        .ok_or_else(refused)?;
    let secret: InvitationSecret = open.value.secret.open(&core.keys.current())?;
    if !secret.is_valid_proof("request", &request.card, &request.proof)? {
        return Err(refused());
    }
    let certificate = &request.card.certificate;
    if open
        .value
        .taken_by
        .as_ref()
        .is_some_and(|taker| taker != certificate)
    {
        return Err(refused());
    }
    let _restart_guard = Slapd::new(&core.config).defer_restarts().await?;
    // Try it on a copy first, so that a mistake in the address does not use up the invitation.
    add(
        &mut shared::place(core)?.membership,
        request.card.clone(),
        false,
    )?;
    open.value.taken_by = Some(certificate.clone());
    if !core
        .directory
        .replace_record(&open.value, &open.revision)
        .await?
    {
        return Err(refused());
    }
    let membership = enrol(core, &request.card).await?;
    audit::record(
        core,
        &Actor::command_line(),
        "added a node",
        Some(&request.card.address.to_string()),
        now,
    )
    .await?;
    Ok(Welcome {
        proof: secret.prove("welcome", &membership)?,
        membership,
    })
}

async fn enrol(core: &Core, card: &Card) -> Result<Membership> {
    shared::update_charter(core, |membership, _| add(membership, card.clone(), false)).await
}

/// Admits a node whose state folder is on this machine, and so needs no invitation.
pub async fn enrol_local(
    core: &Core,
    newcomer: &Config,
    address: Address,
    now: Time,
) -> Result<()> {
    let node = NodeFiles::new(newcomer);
    Ok(node.keep(&enrol(core, &identity::create(&node, address, now)?).await?)?)
}

fn add(membership: &mut Membership, card: Card, votes: bool) -> Result<()> {
    if membership.members.iter().any(|member| member.card == card) {
        return Ok(());
    }
    if membership
        .members
        .iter()
        .any(|member| member.card.address == card.address)
    {
        return Err(Failure::Conflict(format!(
            "A node at {} is already a member. Remove it first, or choose another address.",
            card.address
        )));
    }
    if membership.last_server_id >= LAST_SERVER_ID {
        return Err(Failure::invalid("All server IDs have been used."));
    }
    membership.last_server_id += 1;
    membership.members.push(Member {
        server_id: membership.last_server_id,
        votes,
        card,
    });
    Ok(())
}

/// Removes nodes: revokes their certificates, and publishes new keys that they never receive.
///
/// With `are_lost`, the operator vouches that they are gone for good, and the majority that must
/// agree is that of the nodes which stay.
pub async fn remove(
    core: &Core,
    _restart_guard: RestartGuard,
    actor: &Actor,
    addresses: &[Address],
    are_lost: bool,
    now: Time,
) -> Result<()> {
    let without = |membership: &mut Membership| {
        for address in addresses {
            let at = membership
                .members
                .iter()
                .position(|member| member.card.address == *address);
            membership.members.remove(
                at.ok_or_else(|| Failure::not_found(format!("No node at {address} is a member.")))?,
            );
        }
        Ok::<_, Failure>(())
    };
    let mut remaining = shared::place(core)?;
    if remaining
        .own
        .as_ref()
        .is_some_and(|own| addresses.contains(&own.card.address))
    {
        return Err(Failure::invalid(
            "A node cannot remove itself. Run this on a node that stays.",
        ));
    }
    without(&mut remaining.membership)?;
    if are_lost {
        core.directory.take_place(remaining)?;
    }
    let edit = |membership: &mut Membership, keys: &mut Keyring| {
        without(membership)?;
        Ok(keys.restart_rollovers(&core.config.host(), now)?)
    };
    // Revoke the open invitations, since a former member knows their secrets.
    for open in core
        .directory
        .record_values::<OpenInvitation>(Among::All, OnDamage::Fail)
        .await?
    {
        core.directory
            .delete_record::<OpenInvitation>(&open.id, None)
            .await?;
    }
    shared::update_charter(core, edit).await?;
    for address in addresses {
        audit::record(
            core,
            actor,
            "removed a node",
            Some(&address.to_string()),
            now,
        )
        .await?;
    }
    Ok(())
}
