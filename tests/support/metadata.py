"""Writes the metadata of sample service providers."""

from xml.sax.saxutils import escape, quoteattr

from support.names import NAMESPACES, POST

PREFIXES = " ".join(f'xmlns:{prefix}="{NAMESPACES[prefix]}"' for prefix in ("md", "mdui", "ds"))


def xml_attributes(values):
    """Those that are not None, each after a space."""
    return "".join(f" {name}={quoteattr(str(value))}" for name, value in values.items() if value is not None)


def endpoint(location, index=0, *, binding=POST, default=None):
    values = {"Binding": binding, "Location": location, "index": index, "isDefault": default}
    return f"<md:AssertionConsumerService{xml_attributes(values)}/>"


def key_descriptor(keys, use=None, methods=()):
    offered = "".join(f'<md:EncryptionMethod Algorithm="{method}"/>' for method in methods)
    return f"""<md:KeyDescriptor{xml_attributes({"use": use})}><ds:KeyInfo><ds:X509Data>
      <ds:X509Certificate>{keys.cert_base64}</ds:X509Certificate>
    </ds:X509Data></ds:KeyInfo>{offered}</md:KeyDescriptor>"""


def entity(entity_id, children, *, name=None, privacy_url=None, valid_until=None, **role):
    """One SP. `children` are the XML inside its role, and `role` the attributes on it."""
    role = {"protocolSupportEnumeration": NAMESPACES["samlp"]} | role
    details = "".join(
        f'<mdui:{tag} xml:lang="en">{escape(value)}</mdui:{tag}>'
        for tag, value in {"DisplayName": name, "PrivacyStatementURL": privacy_url}.items()
        if value
    )
    extensions = f"<md:Extensions><mdui:UIInfo>{details}</mdui:UIInfo></md:Extensions>" if details else ""
    return f"""<md:EntityDescriptor {PREFIXES}{xml_attributes({"entityID": entity_id, "validUntil": valid_until})}>
  <md:SPSSODescriptor{xml_attributes(role)}>
    {extensions}{"".join(children)}
  </md:SPSSODescriptor>
</md:EntityDescriptor>"""


def group(*members, **attributes):
    return f"<md:EntitiesDescriptor {PREFIXES}{xml_attributes(attributes)}>{''.join(members)}</md:EntitiesDescriptor>"
