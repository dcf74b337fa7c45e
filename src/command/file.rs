//! Output files, which appear whole or not at all.

use std::fs;
use std::io::{self, Write};
use std::path::Path;

/// Writes beside the file and then renames, so that a failure leaves an existing file as it was.
pub fn write_whole(path: &Path, text: &str) -> Result<(), String> {
    let write = || -> io::Result<()> {
        let existing = fs::metadata(path).ok();
        // A device or a pipe cannot be replaced.
        if existing.as_ref().is_some_and(|existing| !existing.is_file()) {
            return fs::write(path, text);
        }
        let target = fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
        let mut draft = target.clone().into_os_string();
        draft.push(format!(".{}.part", std::process::id()));
        let mut file = fs::File::create_new(&draft)?;
        let written = file.write_all(text.as_bytes()).and_then(|()| file.sync_all());
        written
            .and_then(|()| existing.map_or(Ok(()), |existing| file.set_permissions(existing.permissions())))
            .and_then(|()| fs::rename(&draft, target))
            .inspect_err(|_| _ = fs::remove_file(&draft))
    };
    write().map_err(|cause| format!("cannot write {}: {cause}", path.display()))
}
