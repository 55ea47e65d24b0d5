//! A QR code, for a template to draw in SVG.

use minijinja::{Value, context};
use qrcodegen::{QrCode, QrCodeEcc};

use crate::base::failure::{Failure, Result};

/// The blank border that scanners need, in modules.
const MARGIN: i32 = 4;

/// Encodes `text`, and returns the `size` of the square and the `path` of its dark modules.
pub fn drawing(text: &str) -> Result<Value> {
    let code = QrCode::encode_text(text, QrCodeEcc::Low).map_err(Failure::internal)?;
    let size = code.size();
    let path: String = (0..size)
        .flat_map(|y| (0..size).map(move |x| (x, y)))
        .filter(|&(x, y)| code.get_module(x, y))
        .map(|(x, y)| format!("M{} {}h1v1h-1z", x + MARGIN, y + MARGIN))
        .collect();
    Ok(context! { size => size + 2 * MARGIN, path })
}
