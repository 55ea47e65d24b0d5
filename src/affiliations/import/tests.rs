use proptest::{prelude::*, test_runner::RngSeed};

use super::*;

const CLEAN: &str = "name,acronym,city,country\n\"Süd, Sample Lab\",SSL,Köln,DE\n";

fn read(file: &[u8], encoding: Option<&'static Encoding>) -> Result<Vec<Row>> {
    Ok(super::read(file, encoding)?.rows)
}

fn refusal(file: &[u8]) -> String {
    crate::base::cause::describe(&read(file, None).unwrap_err())
}

#[test]
fn a_spreadsheet_reads_the_same_however_it_is_saved() {
    let expected = read(CLEAN.as_bytes(), None).unwrap();
    assert_eq!(expected[0].organisation.name, "Süd, Sample Lab");
    assert_eq!(expected[0].organisation.aliases, ["SSL"]);
    for text in [
        "\u{feff}sep=;\r\nInstitution\r\n\r\n COUNTRY ;Town;Organization Name;Alias\r\ngermany;Köln;Süd, Sample Lab;SSL\r\n;;;\r\n",
        "Name\tNotes\tAcronyms\tCity\tCountry code\rSüd, Sample Lab\tx\tSSL\tKöln\tdeu",
    ] {
        assert_eq!(read(text.as_bytes(), None).unwrap(), expected);
        let wide: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
        assert_eq!(read(&wide[..], None).unwrap(), expected);
    }
    let (latin, code_page, _) = encoding_rs::WINDOWS_1252.encode(CLEAN);
    assert_eq!(read(&latin[..], Some(code_page)).unwrap(), expected);
    assert_eq!(read(&latin, None).unwrap(), expected);
    assert!(
        refusal(&[CLEAN.as_bytes(), b"K\xf6ln"].concat()).starts_with("line 3 is not valid UTF-8")
    );
    assert!(read(CLEAN.as_bytes(), Some(code_page)).is_err());
}

#[test]
fn a_malformed_file_is_refused_with_its_cause() {
    for (file, cause) in [
        (
            "name,country\r\nA1,DE\r\n\r\nB1,Atlantis\r\n",
            "line 4: \"Atlantis\" is no known country",
        ),
        (
            "name,city\nA1,x\n\"B1,y\nC1,z\n",
            "line 3: a quote is never closed",
        ),
        ("name,city\nA1, Inc,x\n", "line 2: the row has 3 cells"),
        ("name,city\n,x\n", "line 2: The organisation needs a name"),
        ("name,ror\nA1,12\n", "is no ROR ID"),
        ("name,institution\nA1,B1\n", "several columns"),
        ("a,b\n1,2\n", "no header row"),
        ("name\n", "no organisation"),
        ("", "no organisation"),
        (
            "name,zip\nA1,1\nTotal,1\n",
            "line 3: this looks like a row of totals",
        ),
        ("PK\x03\x04", "zip archive"),
        (
            r#"[{"id": "https://ror.org/000000001", "name": "A1"}]"#,
            "schema v1",
        ),
        (r#"[{"id": "https://ror.org/0"#, "the JSON is cut short"),
    ] {
        let refusal = refusal(file.as_bytes());
        assert!(refusal.contains(cause), "{refusal}");
    }
}

#[test]
fn the_two_forms_of_the_registry_agree() {
    let json = r#"[{"id": "https://ror.org/000000001", "status": "withdrawn",
        "names": [{"value": "SL", "types": ["acronym"]}, {"value": "Sample Lab", "types": ["label", "ror_display"]},
                  {"value": "Musterlabor", "types": ["label"]}],
        "locations": [{"geonames_details": {"name": "Windhoek", "country_code": "NA"}}],
        "relationships": [{"type": "successor", "id": "https://ror.org/000000002"}]}]"#;
    let csv = "id,locations.geonames_details.country_code,locations.geonames_details.name,names.types.acronym,\
        names.types.label,names.types.ror_display,relationships,status\n\
        https://ror.org/000000001,NA; DE,Windhoek; Bonn,no_lang_code: SL,en: Sample Lab; de: Musterlabor,Sample Lab,\
        parent: https://ror.org/000000003; successor: https://ror.org/000000002,withdrawn\n";
    let rows = read(json.as_bytes(), None).unwrap();
    assert_eq!(rows, read(csv.as_bytes(), None).unwrap());
    assert_eq!(rows[0].organisation.place(), "Windhoek, Namibia");
    assert_eq!(
        rows[0].organisation.replaced_by.as_deref(),
        Some("000000002")
    );
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::with_cases(64) })]

    #[test]
    fn any_name_survives_any_separator(name in "X[a-zé漢,;|\"<]{1,20}", separator in prop::sample::select(&b",;\t"[..])) {
        let mut file = csv::WriterBuilder::new().delimiter(separator).from_writer(Vec::new());
        file.write_record(["city", "name"]).unwrap();
        file.write_record(["Lund", &name]).unwrap();
        let rows = read(&file.into_inner().unwrap()[..], None).unwrap();
        prop_assert_eq!(&rows[0].organisation.name, &name);
    }

    #[test]
    fn stray_bytes_are_read_or_refused(tail in prop::collection::vec(any::<u8>(), 0..40)) {
        if let Ok(rows) = read(&[CLEAN.as_bytes(), &tail].concat()[..], None) {
            prop_assert_eq!(&rows[0].organisation.city, "Köln");
        }
    }
}
