//! An attribute that can be released, whether it is built in or defined in the settings.

use super::built_in::{ALL, BuiltIn, Subject};
use crate::{
    base::config::{AttributeSettings, AttributeSource, Config, NameFormat},
    parties::entry_text::entry_texts,
};

#[derive(Clone, Copy)]
pub struct Definition<'a> {
    /// Its name in profiles, and its FriendlyName.
    pub friendly_name: &'a str,
    /// Its SAML name.
    pub name: &'a str,
    pub format: NameFormat,
    /// What the consent page calls it.
    pub label: &'a str,
    source: AttributeSource<'a>,
    is_scoped: bool,
}

impl<'a> Definition<'a> {
    /// Finds the attribute that a name in the settings means. The operator's own come first.
    pub(super) fn named(config: &'a Config, name: &str) -> Option<Self> {
        match config.attributes.get_key_value(name) {
            Some((name, settings)) => Some(Self::defined(name, settings)),
            None => built_in(name).map(|it| Self::of(config, it)),
        }
    }

    /// Returns a built-in attribute, or the operator's replacement for it, which has both of its
    /// names.
    pub(super) fn of(config: &'a Config, built_in: &'static BuiltIn) -> Self {
        let own = config.attributes.get(built_in.friendly_name);
        let own = own.map(|settings| Self::defined(built_in.friendly_name, settings));
        own.filter(|it| it.name == built_in.name).unwrap_or(Self {
            friendly_name: built_in.friendly_name,
            name: built_in.name,
            format: NameFormat::Uri,
            label: built_in.label,
            source: AttributeSource::BuiltIn(built_in.friendly_name),
            is_scoped: false,
        })
    }

    /// Returns every attribute, the operator's own first.
    pub(super) fn all(config: &'a Config) -> impl Iterator<Item = Self> {
        let own = config.attributes.iter();
        own.map(|(name, settings)| Self::defined(name, settings))
            .chain(ALL.iter().map(|it| Self::of(config, it)))
    }

    fn defined(friendly_name: &'a str, settings: &'a AttributeSettings) -> Self {
        let name = settings.saml_name.as_deref().unwrap_or(friendly_name);
        let source = settings.source();
        let inherited = match source {
            AttributeSource::BuiltIn(from) => built_in(from),
            _ => built_in(friendly_name),
        };
        Self {
            friendly_name,
            name,
            format: settings.name_format.unwrap_or_else(|| NameFormat::of(name)),
            label: (settings.label.as_deref())
                .or(inherited.map(|it| it.label))
                .unwrap_or(friendly_name),
            source,
            is_scoped: settings.scoped,
        }
    }

    /// Returns the name of the built-in attribute that gives the values, if one does.
    pub fn origin(&self) -> Option<&'static str> {
        match self.source {
            AttributeSource::BuiltIn(name) => Some(name),
            _ => None,
        }
    }

    pub(super) fn is_from(&self, built_in: &BuiltIn) -> bool {
        self.origin() == Some(built_in.friendly_name)
    }

    pub(super) fn values(&self, subject: &Subject) -> Vec<String> {
        let mut values = match self.source {
            AttributeSource::BuiltIn(name) => {
                built_in(name).map_or(Vec::new(), |it| (it.values)(subject))
            }
            AttributeSource::Entry(name) => entry_texts(subject.account, name),
            AttributeSource::Fixed(values) => values.to_vec(),
        };
        values.retain(|value| !value.is_empty());
        if self.is_scoped {
            // A second @ would let a value claim another scope at a careless service provider.
            values.retain(|value| !value.contains('@'));
            values = values
                .iter()
                .flat_map(|value| subject.scoped(value))
                .collect();
        }
        values
    }
}

fn built_in(friendly_name: &str) -> Option<&'static BuiltIn> {
    ALL.iter()
        .copied()
        .find(|it| it.friendly_name == friendly_name)
}
