//! Published metadata.

#[derive(Default)]
pub struct Publisher {}
