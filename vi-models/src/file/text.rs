//! From the bytes of a file to text.

use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::FileError;

/// The file's text, without a byte-order mark and with every line ending as `\n`, and a warning if
/// its encoding had to be guessed.
pub(super) fn read(path: &Path) -> Result<(String, Option<FileError>), FileError> {
    let error = |message: String| FileError { path: path.to_owned(), line: None, message };
    let bytes = std::fs::read(path).map_err(|cause| error(format!("cannot be read: {cause}")))?;
    let (encoding, mark) = Encoding::for_bom(&bytes).unwrap_or_else(|| match bytes[..] {
        // Every format here begins with an ASCII character.
        [1..=255, 0, ..] => (UTF_16LE, 0),
        [0, 1..=255, ..] => (UTF_16BE, 0),
        _ if std::str::from_utf8(&bytes).is_ok() => (UTF_8, 0),
        _ => (WINDOWS_1252, 0),
    });
    let text = encoding
        .decode_without_bom_handling_and_without_replacement(&bytes[mark..])
        .filter(|text| !text.contains('\0'));
    let text = text.ok_or_else(|| error(format!("is not text in {}; save it as UTF-8", encoding.name())))?;
    let guess = "is not UTF-8, and was read as Windows-1252; if names look wrong, save it as UTF-8";
    let warning = (encoding == WINDOWS_1252).then(|| error(guess.to_owned()));
    Ok((text.replace("\r\n", "\n").replace('\r', "\n"), warning))
}
