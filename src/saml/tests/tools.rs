//! Runs xmlsec1 and xmllint, offline.

use std::{fs, path::PathBuf, process::Command};

use super::*;

const SCHEMAS: [(&str, &str); 7] = [
    (ns::XML, "xmltooling/xml.xsd"),
    (ns::DS, "xmltooling/xmldsig-core-schema.xsd"),
    (ns::XENC, "xmltooling/xenc-schema.xsd"),
    (ns::SAML, "opensaml/saml-schema-assertion-2.0.xsd"),
    (ns::SAMLP, "opensaml/saml-schema-protocol-2.0.xsd"),
    (ns::MD, "opensaml/saml-schema-metadata-2.0.xsd"),
    (ns::MDUI, "opensaml/sstc-saml-metadata-ui-v1.0.xsd"),
];

pub struct Folder(pub PathBuf);

impl Folder {
    pub fn new() -> Self {
        let path = std::env::temp_dir().join(format!("saml-{}", crate::base::bytes::random_id()));
        fs::create_dir(&path).unwrap();
        Self(path)
    }
}

impl Drop for Folder {
    fn drop(&mut self) {
        let _ = fs::remove_dir_all(&self.0);
    }
}

/// Runs a command that must succeed on `xml` and one more file, named `extra`. Returns its output.
fn run(command: &str, extra: &[u8], xml: &str) -> String {
    let folder = Folder::new();
    fs::write(folder.0.join("extra"), extra).unwrap();
    fs::write(folder.0.join("input.xml"), xml).unwrap();
    let mut words = command.split(' ');
    let output = Command::new(words.next().unwrap())
        .args(words)
        .arg("input.xml")
        .current_dir(&folder.0)
        .output()
        .expect("xmlsec1 and xmllint are installed");
    let errors = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.success(), "{command}: {errors}\n{xml}");
    String::from_utf8(output.stdout).unwrap()
}

/// Fills in the first signature template.
pub fn sign(template: &str, key: &KeyPair) -> String {
    let command = "xmlsec1 --sign --privkey-pem extra --id-attr:ID AuthnRequest --id-attr:ID EntitiesDescriptor";
    run(
        command,
        &key.key.private_key_to_pem_pkcs8().unwrap(),
        template,
    )
}

/// Checks the signature on the element with this name.
pub fn verify(xml: &str, element: &str, key: &KeyPair) {
    let command = format!(
        "xmlsec1 --verify --pubkey-cert-pem extra --enabled-key-data key-name --id-attr:ID {element} \
         --node-xpath //*[local-name()='{element}']/*[local-name()='Signature']"
    );
    run(&command, key.certificate_pem().as_bytes(), xml);
}

pub fn decrypt(xml: &str, key: &KeyPair) -> String {
    let pem = key.key.private_key_to_pem_pkcs8().unwrap();
    run("xmlsec1 --decrypt --privkey-pem extra", &pem, xml)
}

pub fn validate(xml: &str) {
    let imports = SCHEMAS.map(|(namespace, file)| {
        format!("<import namespace='{namespace}' schemaLocation='/usr/share/xml/{file}'/>")
    });
    let schema = format!(
        "<schema xmlns='http://www.w3.org/2001/XMLSchema'>{}</schema>",
        imports.concat()
    );
    run(
        "xmllint --nonet --noout --schema extra",
        schema.as_bytes(),
        xml,
    );
}

pub fn canonicalise(xml: &str) -> String {
    run("xmllint --nonet --exc-c14n", b"", xml)
}
