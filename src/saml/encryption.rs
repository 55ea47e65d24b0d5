//! Encrypts an assertion with a fresh AES key, and that key with RSA-OAEP (Core 6; XML Encryption
//! 1.1).

use openssl::{
    encrypt::Encrypter,
    rsa::Padding,
    symm::{self, Cipher},
};
use serde::{Deserialize, Serialize};

use super::{
    EncryptionKey, Error, PublicKey,
    signature::key_info,
    uri,
    xml::{Element, value::base64},
};
use crate::base::bytes;

const OAEP_MGF1P: &str = "http://www.w3.org/2001/04/xmlenc#rsa-oaep-mgf1p";
const OAEP_11: &str = "http://www.w3.org/2009/xmlenc11#rsa-oaep";
const TYPE_ELEMENT: &str = "http://www.w3.org/2001/04/xmlenc#Element";

type BlockCipher = (&'static str, fn() -> Cipher);

/// The AES-GCM ciphers. Here and in [`CBC`] the first is the default, because every implementation
/// must support its key size.
const GCM: [BlockCipher; 3] = [
    (
        "http://www.w3.org/2009/xmlenc11#aes128-gcm",
        Cipher::aes_128_gcm,
    ),
    (
        "http://www.w3.org/2009/xmlenc11#aes192-gcm",
        Cipher::aes_192_gcm,
    ),
    (
        "http://www.w3.org/2009/xmlenc11#aes256-gcm",
        Cipher::aes_256_gcm,
    ),
];
const CBC: [BlockCipher; 3] = [
    (
        "http://www.w3.org/2001/04/xmlenc#aes128-cbc",
        Cipher::aes_128_cbc,
    ),
    (
        "http://www.w3.org/2001/04/xmlenc#aes192-cbc",
        Cipher::aes_192_cbc,
    ),
    (
        "http://www.w3.org/2001/04/xmlenc#aes256-cbc",
        Cipher::aes_256_cbc,
    ),
];

/// How to encrypt for a service provider that has an encryption key.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Encryption {
    /// AES-GCM, unless the metadata lists only CBC ciphers.
    #[default]
    Auto,
    Gcm,
    Cbc,
    Off,
}

/// Encrypts the assertion. Returns it unchanged if there is no key, or if the setting is off.
pub(super) fn encrypt_assertion<'a>(
    assertion: Element<'a>,
    recipient: Option<&EncryptionKey>,
    setting: Encryption,
) -> Result<Element<'a>, Error> {
    let Some(EncryptionKey { key, methods }) = recipient else {
        return Ok(assertion);
    };
    let listed = |family: [BlockCipher; 3]| {
        let known = |method: &String| family.into_iter().find(|(name, _)| name == method);
        methods.iter().find_map(known)
    };
    let lacks_gcm = listed(GCM).is_none() && methods.iter().any(|it| it.ends_with("-cbc"));
    let is_gcm = match setting {
        Encryption::Off => return Ok(assertion),
        Encryption::Auto => !lacks_gcm,
        Encryption::Gcm => true,
        Encryption::Cbc => false,
    };
    let family = if is_gcm { GCM } else { CBC };
    let (algorithm, cipher) = listed(family).unwrap_or(family[0]);
    let lists = |name| methods.iter().any(|method| method == name);
    let transport = if lists(OAEP_11) && !lists(OAEP_MGF1P) {
        OAEP_11
    } else {
        OAEP_MGF1P
    };

    let mut secret = bytes::random::<32>().to_vec();
    secret.truncate(cipher().key_len());
    let encrypt = if is_gcm { encrypt_gcm } else { encrypt_cbc };
    let encrypted = encrypt(cipher(), &secret, assertion.canonical().as_bytes())?;
    let data = Element::new("xenc:EncryptedData")
        .attribute("Type", TYPE_ELEMENT)
        .child(Element::method("xenc:EncryptionMethod", algorithm))
        .child(Element::new("ds:KeyInfo").child(encrypted_key(&secret, key, transport)?))
        .child(cipher_data(&encrypted));
    Ok(Element::new("saml:EncryptedAssertion").child(data))
}

/// Encrypts with AES-GCM (XML Encryption 5.2.4).
fn encrypt_gcm(cipher: Cipher, secret: &[u8], plain: &[u8]) -> Result<Vec<u8>, Error> {
    let (nonce, mut tag) = (bytes::random::<12>(), [0; 16]);
    let encrypted = symm::encrypt_aead(cipher, secret, Some(&nonce), &[], plain, &mut tag)?;
    Ok([&nonce[..], &encrypted, &tag].concat())
}

/// Encrypts with AES-CBC (XML Encryption 5.2.2).
fn encrypt_cbc(cipher: Cipher, secret: &[u8], plain: &[u8]) -> Result<Vec<u8>, Error> {
    let iv = bytes::random::<16>();
    Ok([&iv[..], &symm::encrypt(cipher, secret, Some(&iv), plain)?].concat())
}

/// Wraps the AES key with RSA-OAEP (XML Encryption 5.5.2). The digest is SHA-1, which every
/// implementation reads; OAEP does not depend on collision resistance.
fn encrypted_key(
    secret: &[u8],
    key: &PublicKey,
    transport: &'static str,
) -> Result<Element<'static>, Error> {
    let mut encrypter = Encrypter::new(key.load()?)?;
    encrypter.set_rsa_padding(Padding::PKCS1_OAEP)?;
    let mut encrypted = vec![0; encrypter.encrypt_len(secret)?];
    let length = encrypter.encrypt(secret, &mut encrypted)?;
    encrypted.truncate(length);
    let digest = Element::method("ds:DigestMethod", uri::SHA1);
    Ok(Element::new("xenc:EncryptedKey")
        .child(Element::method("xenc:EncryptionMethod", transport).child(digest))
        .child(key_info(&key.certificate_der))
        .child(cipher_data(&encrypted)))
}

fn cipher_data(encrypted: &[u8]) -> Element<'static> {
    Element::new("xenc:CipherData").child(Element::new("xenc:CipherValue").text(base64(encrypted)))
}
