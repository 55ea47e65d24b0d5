//! Opens an EncryptedID (Core 2.2.4; XML Encryption 1.1).
//!
//! We publish no encryption key, but a service provider that has an adopted key pair from older
//! metadata may encrypt to it. Only a message whose signature has been verified gets here.

use openssl::{
    encrypt::Decrypter,
    hash::MessageDigest,
    rsa::Padding,
    symm::{self, Cipher, Crypter, Mode},
};
use quick_xml::escape::escape;
use roxmltree::Node;

use crate::{
    base::crypto::keys::KeyPair,
    saml::{
        Error,
        error::malformed,
        uri::{self, ns},
        xml::{self, Lookup, value::from_base64},
    },
};

/// Decrypts the content, and wraps it in an element that declares the namespaces that were in
/// scope.
pub fn decrypt(encrypted: Node, keys: &[&KeyPair]) -> Result<String, Error> {
    let declarations: String = (encrypted.namespaces())
        .map(|it| match it.name() {
            Some(prefix) => format!(" xmlns:{prefix}=\"{}\"", escape(it.uri())),
            None => format!(" xmlns=\"{}\"", escape(it.uri())),
        })
        .collect();
    let open = |key: &&KeyPair| {
        let wrapped =
            (encrypted.descendants()).find(|it| it.has_tag_name((ns::XENC, "EncryptedKey")))?;
        let data = encrypted.first(ns::XENC, "EncryptedData")?;
        let plain = String::from_utf8(decrypt_data(data, &unwrap_key(wrapped, key)?)?).ok()?;
        let document = format!("<plain{declarations}>{plain}</plain>");
        xml::parse(&document).is_ok().then_some(document)
    };
    // Every cause gets the same error, or it would tell the sender about the plain text.
    keys.iter().find_map(open).ok_or_else(|| {
        malformed("the NameID is not encrypted with RSA-OAEP and AES to one of our keys")
    })
}

/// Decrypts the AES key with RSA-OAEP (XML Encryption 5.5.2). PKCS#1 v1.5 is never tried.
fn unwrap_key(wrapped: Node, key: &KeyPair) -> Option<Vec<u8>> {
    let method = wrapped.first(ns::XENC, "EncryptionMethod")?;
    let digest = method.first(ns::DS, "DigestMethod");
    let digest = match digest.and_then(|it| it.value_of("Algorithm")) {
        Some(uri::SHA256) => MessageDigest::sha256(),
        _ => MessageDigest::sha1(),
    };
    let mut decrypter = Decrypter::new(&key.key).ok()?;
    decrypter.set_rsa_padding(Padding::PKCS1_OAEP).ok()?;
    decrypter.set_rsa_oaep_md(digest).ok()?;
    decrypter.set_rsa_mgf1_md(MessageDigest::sha1()).ok()?;
    let encrypted = cipher_value(wrapped)?;
    let mut secret = vec![0; decrypter.decrypt_len(&encrypted).ok()?];
    let length = decrypter.decrypt(&encrypted, &mut secret).ok()?;
    secret.truncate(length);
    Some(secret)
}

/// Decrypts the data with AES-CBC or AES-GCM (XML Encryption 5.2.2 and 5.2.4).
fn decrypt_data(data: Node, secret: &[u8]) -> Option<Vec<u8>> {
    let method = data.first(ns::XENC, "EncryptionMethod")?;
    let encrypted = cipher_value(data)?;
    let (gcm, cbc) = match secret.len() {
        16 => (Cipher::aes_128_gcm(), Cipher::aes_128_cbc()),
        24 => (Cipher::aes_192_gcm(), Cipher::aes_192_cbc()),
        32 => (Cipher::aes_256_gcm(), Cipher::aes_256_cbc()),
        _ => return None,
    };
    if method.value_of("Algorithm")?.ends_with("-gcm") {
        let (nonce, rest) = encrypted.split_first_chunk::<12>()?;
        let (body, tag) = rest.split_last_chunk::<16>()?;
        return symm::decrypt_aead(gcm, secret, Some(nonce), &[], body, tag).ok();
    }
    let (iv, body) = encrypted.split_first_chunk::<16>()?;
    let mut crypter = Crypter::new(cbc, Mode::Decrypt, secret, Some(iv)).ok()?;
    // Only the last byte of this padding is defined, which OpenSSL would refuse.
    crypter.pad(false);
    let mut plain = vec![0; body.len() + cbc.block_size()];
    let length = crypter.update(body, &mut plain).ok()?;
    plain.truncate(length);
    plain.truncate(length.checked_sub((*plain.last()?).into())?);
    Some(plain)
}

fn cipher_value(owner: Node) -> Option<Vec<u8>> {
    let data = owner.first(ns::XENC, "CipherData")?;
    from_base64(data.first(ns::XENC, "CipherValue")?.content())
}
