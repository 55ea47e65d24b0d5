//! Derives from an operator's colours ones in which text can be read, in light and dark.

use crate::base::config::{Colour, LookSettings};

const BLACK: Colour = Colour([0; 3]);
const WHITE: Colour = Colour([255; 3]);

/// The least contrast of an accent colour. WCAG asks for 4.5; the rest is room for a button, which
/// brightens under the pointer.
const CONTRAST: f64 = 5.2;

/// A colour scheme: the backgrounds of `00-base.css`, and the colour towards which an accent is
/// mixed to stand out on them.
struct Scheme {
    page: Colour,
    card: Colour,
    towards: Colour,
}

const LIGHT: Scheme = Scheme {
    page: Colour([0xf3, 0xf5, 0xf8]),
    card: WHITE,
    towards: BLACK,
};

const DARK: Scheme = Scheme {
    page: Colour([0x11, 0x15, 0x1b]),
    card: Colour([0x1b, 0x21, 0x2a]),
    towards: WHITE,
};

pub fn style(selector: &str, look: &LookSettings) -> String {
    let mut style = String::new();
    if let Some(band) = look.header_colour.or(look.colour) {
        let (band, text) = (hex(band), hex(text_on(band)));
        style += &format!("{selector} {{ --band: {band}; --on-band: {text}; }}\n");
    }
    if let Some(colour) = look.colour {
        let [light, dark] = [LIGHT, DARK].map(|scheme| scheme.variables(colour));
        style += &format!("{selector} {{ {light} }}\n");
        style += &format!("@media (prefers-color-scheme: dark) {{ {selector} {{ {dark} }} }}\n");
    }
    style
}

impl Scheme {
    fn variables(&self, colour: Colour) -> String {
        let accent = self.accent(colour);
        let [accent, text, tint] = [accent, text_on(accent), self.tint(colour)].map(hex);
        format!("--accent: {accent}; --on-accent: {text}; --tint: {tint};")
    }

    fn tint(&self, colour: Colour) -> Colour {
        mix(self.card, colour, 10)
    }

    /// Returns the colour itself if it can be read on every background, or else its nearest shade
    /// that can.
    fn accent(&self, colour: Colour) -> Colour {
        let backgrounds = [self.page, self.card, self.tint(colour)];
        let mut shades = (0..100).map(|percent| mix(colour, self.towards, percent));
        let is_readable = |shade: &Colour| {
            backgrounds
                .iter()
                .all(|it| contrast(*shade, *it) >= CONTRAST)
        };
        shades.find(is_readable).unwrap_or(self.towards)
    }
}

/// Returns black or white, whichever reads better. One of them has a contrast above 4.5 with any
/// colour.
fn text_on(background: Colour) -> Colour {
    if contrast(WHITE, background) >= contrast(BLACK, background) {
        WHITE
    } else {
        BLACK
    }
}

fn mix(Colour(from): Colour, Colour(to): Colour, percent: u16) -> Colour {
    Colour(std::array::from_fn(|at| {
        let mixed = u16::from(from[at]) * (100 - percent) + u16::from(to[at]) * percent;
        u8::try_from(mixed / 100).unwrap_or(u8::MAX)
    }))
}

/// Computes the contrast of two colours (WCAG 2.2, "contrast ratio" and "relative luminance").
fn contrast(one: Colour, other: Colour) -> f64 {
    let linear = |channel: u8| match f64::from(channel) / 255.0 {
        low @ ..=0.04045 => low / 12.92,
        high => ((high + 0.055) / 1.055).powf(2.4),
    };
    let [one, other] = [one, other].map(|Colour([r, g, b])| {
        0.2126 * linear(r) + 0.7152 * linear(g) + 0.0722 * linear(b) + 0.05
    });
    one.max(other) / one.min(other)
}

fn hex(Colour([r, g, b]): Colour) -> String {
    format!("#{r:02x}{g:02x}{b:02x}")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_colour_gives_readable_text_in_both_schemes() {
        assert!((contrast(Colour([0x76; 3]), WHITE) - 4.54).abs() < 0.01);
        let steps = || (0..=255).step_by(17);
        let all = steps().flat_map(|r| steps().flat_map(move |g| steps().map(move |b| [r, g, b])));
        for colour in all.map(Colour) {
            assert!(contrast(colour, text_on(colour)) >= 4.5);
            for (scheme, quiet) in [(LIGHT, [0x53, 0x5e, 0x6e]), (DARK, [0xa7, 0xb1, 0xbf])] {
                let (accent, tint) = (scheme.accent(colour), scheme.tint(colour));
                for background in [scheme.page, scheme.card, tint, text_on(accent)] {
                    assert!(contrast(accent, background) >= 4.5, "{colour:?}");
                }
                assert!(contrast(Colour(quiet), tint) >= 4.5, "{colour:?}");
            }
        }
    }

    #[test]
    fn a_readable_colour_stays_as_it_is() {
        let blue = Colour([0x17, 0x58, 0x9e]);
        assert_eq!(LIGHT.accent(blue), blue);
    }
}
