//! Writing content records.

use std::io::{self, Write};

use base64::{Engine, engine::general_purpose::STANDARD};

use super::Entry;

pub const VERSION_LINE: &str = "version: 1";
const WIDTH: usize = 76;

/// Writes a blank line, and then the entry.
pub fn write_entry(out: &mut impl Write, entry: &Entry) -> io::Result<()> {
    writeln!(out)?;
    write_value(out, "dn", entry.dn.as_bytes())?;
    for (name, values) in &entry.attributes {
        // A directory keeps values in no order, and two exports should be comparable.
        let mut values: Vec<_> = values.iter().collect();
        values.sort();
        for value in values {
            write_value(out, name, value)?;
        }
    }
    Ok(())
}

fn write_value(out: &mut impl Write, name: &str, value: &[u8]) -> io::Result<()> {
    // RFC 2849, SAFE-STRING and note 8.
    let is_safe = value.iter().all(|byte| (b' '..=b'~').contains(byte))
        && !matches!(value, [b' ' | b':' | b'<', ..] | [.., b' ']);
    let line = if is_safe {
        [name.as_bytes(), b": ", value].concat()
    } else {
        format!("{name}:: {}", STANDARD.encode(value)).into_bytes()
    };
    for (index, part) in line.chunks(WIDTH).enumerate() {
        if index > 0 {
            out.write_all(b"\n ")?;
        }
        out.write_all(part)?;
    }
    writeln!(out)
}
