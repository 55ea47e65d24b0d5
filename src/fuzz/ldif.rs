//! Fuzzes the LDIF reader. Every error must name a line, and an entry that was read must survive
//! being written and read again.

use super::Target;
use crate::directory::ldif::{Change, Entry, Reader, Record, write_entry};

pub(super) const LDIF: Target = Target {
    name: "ldif",
    read,
    seeds: || {
        let changes = "version: 1\r\n# a\r\n comment\r\ndn:: Y249YSxkYz1i\r\ncontrol: 1.2.3 true\r\n\
            changetype: modify\r\nadd: sn;lang-de\r\nsn;lang-de: M\r\n üller\r\n-\r\n\
            replace: cn\r\ncn:< file:///sample\r\n-\r\ndelete: mail\r\n-\r\n\r\n\
            dn: cn=a\\2C b+sn=\"c,d\",dc=b\r\nchangetype: modrdn\r\nnewrdn: cn=e\r\n\
            deleteoldrdn: 1\r\nnewsuperior: dc=f\r\n\r\ndn: cn=e,dc=f\r\nchangetype: delete";
        vec![
            changes.into(),
            include_bytes!("../../ldif/hard-account.ldif").into(),
        ]
    },
};

fn records(input: &[u8]) -> anyhow::Result<Vec<Record>> {
    let mut reader = Reader::new(input);
    std::iter::from_fn(|| reader.record().transpose()).collect()
}

fn read(input: &[u8]) -> bool {
    let found = records(input)
        .inspect_err(|error| assert!(error.to_string().starts_with("line "), "{error}"));
    for record in found.iter().flatten() {
        let Change::Add(entry) = &record.change else {
            continue;
        };
        for value in entry.attributes.iter().flat_map(|(_, values)| values) {
            let mut written = Vec::new();
            let copy = Entry::new("cn=a".into()).with("sn", [value.clone()]);
            write_entry(&mut written, &copy).unwrap();
            let expected = Change::Add(Entry::default().with("sn", [value.clone()]));
            assert_eq!(records(&written).unwrap()[0].change, expected);
        }
    }
    found.is_ok()
}
