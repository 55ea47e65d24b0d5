//! What a facility may say about itself, in the order of the schemas. All else is dropped.
//!
//! So there is no rule for other roles, scopes, entity categories, registration claims, IDs or
//! signatures.

use self::{Count::*, Presence::*};
use super::values::Type::{self, *};
use crate::saml::uri::{self, ns};

pub struct Rule {
    pub name: &'static str,
    pub attributes: &'static [Attribute],
    pub content: Content,
}

pub type Attribute = (&'static str, Type, Presence);

pub enum Content {
    Value(Type),
    /// The element may have these children, and stays if it has none.
    Optional(&'static [(Rule, Count)]),
    /// The element may have these children, and is dropped if none is left.
    Children(&'static [(Rule, Count)]),
}

/// What becomes of an element whose attribute is missing or bad.
#[derive(Clone, Copy)]
pub enum Presence {
    /// The element is dropped.
    Required,
    /// The element stays, without the attribute.
    Optional,
    /// The attribute may be missing. A bad one drops the element, because leaving out only the
    /// attribute would widen the element's meaning.
    ValidIfPresent,
    /// The attribute gets this value.
    OrDefault(&'static str),
    /// The attribute gets an index counted down from the highest, away from those that people
    /// choose.
    OrNumbered,
}

#[derive(Clone, Copy)]
pub enum Count {
    AtMostOne,
    ExactlyOne,
    Any,
    AtLeastOne,
}

const fn rule(name: &'static str, attributes: &'static [Attribute], content: Content) -> Rule {
    Rule {
        name,
        attributes,
        content,
    }
}

const fn empty(name: &'static str, attributes: &'static [Attribute]) -> Rule {
    rule(name, attributes, Content::Optional(&[]))
}

const fn plain(name: &'static str, value: Type) -> Rule {
    rule(name, &[], Content::Value(value))
}

const fn localised(name: &'static str, value: Type) -> Rule {
    rule(
        name,
        &[("xml:lang", Language, OrDefault("en"))],
        Content::Value(value),
    )
}

const fn group(name: &'static str, children: &'static [(Rule, Count)]) -> Rule {
    rule(name, &[], Content::Children(children))
}

const ENDPOINT: &[Attribute] = &[
    ("Binding", Uri, Required),
    ("Location", WebUrl, Required),
    ("ResponseLocation", WebUrl, Optional),
];

const INDEXED_ENDPOINT: &[Attribute] = &[
    ("Binding", Uri, Required),
    ("Location", WebUrl, Required),
    ("index", Index, OrNumbered),
    ("isDefault", Boolean, Optional),
];

const ALGORITHM: Attribute = ("Algorithm", Uri, Required);
const DIGEST_METHOD: Rule = empty("alg:DigestMethod", &[ALGORITHM]);
const SIGNING_METHOD: Rule = empty(
    "alg:SigningMethod",
    &[
        ALGORITHM,
        ("MinKeySize", Size, Optional),
        ("MaxKeySize", Size, Optional),
    ],
);

/// The only entity attribute that is copied, because it is a request and not a claim (Subject
/// Identifier Attributes, 3.5.1).
const SUBJECT_ID_REQUIREMENT: Rule = rule(
    "saml:Attribute",
    &[
        (
            "Name",
            OneOf(&["urn:oasis:names:tc:SAML:profiles:subject-id:req"]),
            Required,
        ),
        ("NameFormat", Uri, OrDefault(uri::ATTRIBUTE_NAME_URI)),
    ],
    Content::Children(&[(
        plain(
            "saml:AttributeValue",
            OneOf(&["subject-id", "pairwise-id", "any", "none"]),
        ),
        ExactlyOne,
    )]),
);

pub const ENTITY_EXTENSIONS: &[(Rule, Count)] = &[
    (
        group(
            "mdattr:EntityAttributes",
            &[(SUBJECT_ID_REQUIREMENT, ExactlyOne)],
        ),
        AtMostOne,
    ),
    (DIGEST_METHOD, Any),
    (SIGNING_METHOD, Any),
];

const LOGO: Rule = rule(
    "mdui:Logo",
    &[
        ("height", Size, Required),
        ("width", Size, Required),
        ("xml:lang", Language, Optional),
    ],
    Content::Value(Image),
);

const UI_INFO: Rule = group(
    "mdui:UIInfo",
    &[
        (localised("mdui:DisplayName", Text), Any),
        (localised("mdui:Description", Text), Any),
        (localised("mdui:Keywords", Text), Any),
        (LOGO, Any),
        (localised("mdui:InformationURL", WebUrl), Any),
        (localised("mdui:PrivacyStatementURL", WebUrl), Any),
    ],
);

pub const USER_INTERFACE: &[(Rule, Count)] = &[(UI_INFO, AtMostOne)];

pub const ROLE_EXTENSIONS: &[(Rule, Count)] = &[
    (
        empty(
            "init:RequestInitiator",
            &[
                ("Binding", OneOf(&[ns::INIT]), OrDefault(ns::INIT)),
                ("Location", WebUrl, Required),
            ],
        ),
        Any,
    ),
    (
        empty(
            "idpdisc:DiscoveryResponse",
            &[
                ("Binding", OneOf(&[ns::IDPDISC]), OrDefault(ns::IDPDISC)),
                ("Location", WebUrl, Required),
                ("index", Index, OrNumbered),
                ("isDefault", Boolean, Optional),
            ],
        ),
        Any,
    ),
    (DIGEST_METHOD, Any),
    (SIGNING_METHOD, Any),
];

const CERTIFICATE: Rule = group(
    "ds:X509Data",
    &[(plain("ds:X509Certificate", Certificate), ExactlyOne)],
);

const KEY: Rule = rule(
    "md:KeyDescriptor",
    &[("use", OneOf(&["signing", "encryption"]), ValidIfPresent)],
    Content::Children(&[
        (
            group("ds:KeyInfo", &[(CERTIFICATE, ExactlyOne)]),
            ExactlyOne,
        ),
        (empty("md:EncryptionMethod", &[ALGORITHM]), Any),
    ]),
);

const REQUESTED_ATTRIBUTE: Rule = rule(
    "md:RequestedAttribute",
    &[
        ("Name", Text, Required),
        ("NameFormat", Uri, Optional),
        ("FriendlyName", Text, Optional),
        ("isRequired", Boolean, Optional),
    ],
    Content::Optional(&[(plain("saml:AttributeValue", Text), Any)]),
);

const ATTRIBUTE_SERVICE: Rule = rule(
    "md:AttributeConsumingService",
    &[
        ("index", Index, OrNumbered),
        ("isDefault", Boolean, Optional),
    ],
    Content::Children(&[
        (localised("md:ServiceName", Text), AtLeastOne),
        (localised("md:ServiceDescription", Text), Any),
        (REQUESTED_ATTRIBUTE, AtLeastOne),
    ]),
);

const ORGANISATION: Rule = group(
    "md:Organization",
    &[
        (localised("md:OrganizationName", Text), AtLeastOne),
        (localised("md:OrganizationDisplayName", Text), AtLeastOne),
        (localised("md:OrganizationURL", WebUrl), AtLeastOne),
    ],
);

const CONTACT: Rule = rule(
    "md:ContactPerson",
    &[
        (
            "contactType",
            OneOf(&["technical", "support", "administrative", "billing", "other"]),
            OrDefault("other"),
        ),
        (
            "remd:contactType",
            OneOf(&[uri::CONTACT_SECURITY]),
            Optional,
        ),
    ],
    Content::Children(&[
        (plain("md:Company", Text), AtMostOne),
        (plain("md:GivenName", Text), AtMostOne),
        (plain("md:SurName", Text), AtMostOne),
        (plain("md:EmailAddress", Mail), Any),
        (plain("md:TelephoneNumber", Text), Any),
    ]),
);

pub const ROLE_ATTRIBUTES: &[Attribute] = &[
    (
        "protocolSupportEnumeration",
        OneOf(&[ns::SAMLP]),
        OrDefault(ns::SAMLP),
    ),
    ("errorURL", WebUrl, Optional),
    ("AuthnRequestsSigned", Boolean, Optional),
    ("WantAssertionsSigned", Boolean, Optional),
];

/// The elements that follow the role's extensions (Metadata 2.4.1, 2.4.2 and 2.4.4).
pub const ROLE_CHILDREN: &[(Rule, Count)] = &[
    (KEY, Any),
    (ORGANISATION, AtMostOne),
    (CONTACT, Any),
    (empty("md:ArtifactResolutionService", INDEXED_ENDPOINT), Any),
    (empty("md:SingleLogoutService", ENDPOINT), Any),
    (empty("md:ManageNameIDService", ENDPOINT), Any),
    (plain("md:NameIDFormat", Uri), Any),
    (
        empty("md:AssertionConsumerService", INDEXED_ENDPOINT),
        AtLeastOne,
    ),
    (ATTRIBUTE_SERVICE, Any),
];

/// The elements that follow the role (Metadata 2.3.2).
pub const ENTITY_CHILDREN: &[(Rule, Count)] = &[(ORGANISATION, AtMostOne), (CONTACT, Any)];
