//! Output files, which appear whole or not at all.

use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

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

/// Fails if an output would replace an input or another output.
pub fn check_distinct<'a>(
    inputs: impl IntoIterator<Item = &'a PathBuf>,
    outputs: impl IntoIterator<Item = &'a PathBuf>,
) -> Result<(), String> {
    let identity = |path: &PathBuf| match fs::canonicalize(path) {
        Ok(existing) => existing.is_file().then_some(existing),
        Err(_) => Some(fs::canonicalize(Path::new(".").join(path).parent()?).ok()?.join(path.file_name()?)),
    };
    let mut taken: Vec<PathBuf> = inputs.into_iter().filter_map(identity).collect();
    for path in outputs {
        match identity(path) {
            Some(file) if taken.contains(&file) => {
                return Err(format!(
                    "cannot write {}: it is also an input or another output",
                    path.display()
                ));
            }
            file => taken.extend(file),
        }
    }
    Ok(())
}

/// A name as a cell of a CSV file. A spreadsheet must not take it for a formula.
pub fn csv_text(name: &str) -> String {
    let guard = if name.starts_with(['=', '+', '-', '@', '\t', '\r']) { "'" } else { "" };
    match name.contains([',', '"', '\n', '\r']) {
        true => format!("\"{guard}{}\"", name.replace('"', "\"\"")),
        false => format!("{guard}{name}"),
    }
}
