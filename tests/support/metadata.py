"""Writes the metadata of sample service providers."""

from xml.sax.saxutils import escape, quoteattr

from support.names import BASIC_FORMAT, NAMESPACES, POST, URI_FORMAT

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


def attribute_service(*names, required=()):
    """An AttributeConsumingService that requests these names: URIs as such, and others in the basic format."""
    requests = ""
    for name in names:
        name_format = URI_FORMAT if ":" in name else BASIC_FORMAT
        values = {"Name": name, "NameFormat": name_format, "isRequired": "true" if name in required else None}
        requests += f"<md:RequestedAttribute{xml_attributes(values)}/>"
    service_name = '<md:ServiceName xml:lang="en">Sample service</md:ServiceName>'
    return f'<md:AttributeConsumingService index="0">{service_name}{requests}</md:AttributeConsumingService>'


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
