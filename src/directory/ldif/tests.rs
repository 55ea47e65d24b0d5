use proptest::{prelude::*, test_runner::RngSeed};

use super::*;

fn read(bytes: &[u8]) -> anyhow::Result<Vec<Record>> {
    let mut reader = Reader::new(bytes);
    std::iter::from_fn(|| reader.record().transpose()).collect()
}

#[test]
fn a_fold_may_split_a_character_or_a_comment() {
    let records = read(b"version: 1\r\n# a\r\n b\r\nDN: cn=a\r\nSN: M\xc3\r\n \xbcller").unwrap();
    assert_eq!(records[0].line, 4);
    assert_eq!(
        records[0].change,
        Change::Add(Entry::default().with("sn", ["Müller"]))
    );
}

#[test]
fn spelling_does_not_make_another_name() {
    let dn = Dn::parse(r"CN=Sample\2C A , dc=Example").unwrap();
    assert_eq!(dn.named_by("cn"), Some("sample, a"));
    assert_eq!(Dn::parse(r#"cn="sample, a",dc=example"#), Some(dn));
}

#[test]
fn a_value_behind_a_url_removes_nothing() {
    let records =
        read(b"dn: cn=a\nchangetype: modify\nreplace: sn\nsn:< file:///sample\n").unwrap();
    assert_eq!(records[0].change, Change::Modify(Vec::new()));
    assert_eq!(records[0].by_url, ["sn"]);
}

#[test]
fn only_a_result_of_success_and_a_last_page_end_a_search() {
    let page = |cookie| format!("search: 2\nresult: 0 Success\npagedresults: cookie={cookie}\n\n");
    let whole = format!("ref: ldap://a.example/\n\n{}{}", page("AQ=="), page(""));
    assert_eq!(read(whole.as_bytes()).unwrap(), []);
    for cut in [page("AQ=="), "result: 4 Size limit exceeded\n".into()] {
        let error = read(cut.as_bytes()).unwrap_err().to_string();
        assert!(error.ends_with("the file is incomplete"), "{error}");
    }
}

#[test]
fn a_record_has_a_limit() {
    let large = format!("dn: cn=a\nsn: {}\n", "a".repeat(16 << 20));
    let error = read(large.as_bytes()).unwrap_err().to_string();
    assert_eq!(
        error,
        "line 2: the record is larger than the limit of 16 MiB"
    );
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(2849), failure_persistence: None, ..Default::default() })]

    #[test]
    fn what_is_written_is_read(value in prop_oneof![any::<Vec<u8>>(), "[ :<#a-c]{0,200}".prop_map(String::into_bytes)]) {
        let mut written = Vec::new();
        write_entry(&mut written, &Entry::new("cn=a".into()).with("sn", [value.clone()])).unwrap();
        prop_assert_eq!(&read(&written).unwrap()[0].change, &Change::Add(Entry::default().with("sn", [value])));
    }

    #[test]
    fn replication_options_change_nothing(options in "(;(vucsn|VDCSN|adcsn|mdcsn)-[0-9a-f]{20}){0,3}") {
        let text = format!("dn: cn=a\nSN{options}: b\nsn{options};Deleted: c\ncn{options};deletedattribute:\n");
        prop_assert_eq!(&read(text.as_bytes()).unwrap()[0].change, &Change::Add(Entry::default().with("sn", ["b"])));
    }

    #[test]
    fn every_refusal_names_a_line(text in "(dn: |cn=a|changetype: |modify|modrdn|add: |sn|:|<|-|\\\\| |é|\r|\n){0,30}") {
        if let Err(error) = read(text.as_bytes()) {
            prop_assert!(error.to_string().starts_with("line "));
        }
    }
}
