//! Who is in the cluster.
//!
//! Nodes trust each other's certificates one by one, with no authority above them, so taking a node
//! off the list revokes its certificate.

use serde::{Deserialize, Serialize};

use super::Address;

const FORMAT: u32 = 1;

/// What the subject of every node's certificate begins with.
pub const SUBJECT_PREFIX: &str = "umbrella-node-";

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Membership {
    format: u32,
    /// Rises with every change of the members or the keys.
    pub generation: u64,
    /// Server IDs are never used twice, since old changes carry them.
    pub last_server_id: u16,
    /// In the order of preference.
    pub members: Vec<Member>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Member {
    pub server_id: u16,
    /// False while the node is joining: until it holds everything, it counts toward no majority.
    pub votes: bool,
    #[serde(flatten)]
    pub card: Card,
}

/// What a node tells the others about itself.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Card {
    pub address: Address,
    /// For TLS, in PEM.
    pub certificate: String,
    /// Holds the RSA key to which the shared keys are wrapped, in PEM.
    pub wrapping_certificate: String,
}

impl Membership {
    pub fn empty() -> Self {
        Self {
            format: FORMAT,
            generation: 0,
            last_server_id: 0,
            members: Vec::new(),
        }
    }

    pub(super) fn is_of_newer_format(&self) -> bool {
        self.format > FORMAT
    }

    pub fn with_certificate(&self, certificate: &str) -> Option<&Member> {
        self.members
            .iter()
            .find(|member| member.card.certificate == certificate)
    }

    /// More than half of the voters; or exactly half, with the first of them.
    pub fn is_majority(&self, includes: impl Fn(&Member) -> bool) -> bool {
        let voters: Vec<bool> = self
            .members
            .iter()
            .filter(|member| member.votes)
            .map(includes)
            .collect();
        let doubled = 2 * voters.iter().filter(|included| **included).count();
        doubled > voters.len() || doubled == voters.len() && voters.first() == Some(&true)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn is_majority(voters: u16, joining: u16, included: &[u16]) -> bool {
        let card = Card {
            address: "example.org:1".parse().unwrap(),
            certificate: String::new(),
            wrapping_certificate: String::new(),
        };
        let members = (1..=voters + joining).map(|server_id| Member {
            server_id,
            votes: server_id <= voters,
            card: card.clone(),
        });
        Membership {
            members: members.collect(),
            ..Membership::empty()
        }
        .is_majority(|member| included.contains(&member.server_id))
    }

    #[test]
    fn the_first_node_breaks_a_tie_and_joining_nodes_do_not_count() {
        assert!(is_majority(3, 0, &[2, 3]) && !is_majority(3, 0, &[1]));
        assert!(is_majority(4, 0, &[1, 4]) && !is_majority(4, 0, &[2, 3]));
        assert!(is_majority(2, 0, &[1]) && !is_majority(2, 0, &[2]));
        assert!(is_majority(1, 2, &[1]) && !is_majority(1, 2, &[2, 3]));
        assert!(!is_majority(0, 0, &[]));
    }
}
