//! Ctrl-C.

use std::sync::LazyLock;

use crate::Cancel;

/// From its first use on, Ctrl-C raises this flag, so that runs report their best point. A second one ends the process.
pub static INTERRUPT: LazyLock<Cancel> = LazyLock::new(|| {
    let flag = Cancel::new();
    let (raised, mut before) = (flag.clone(), false);
    // Without the handler, Ctrl-C only ends the process.
    _ = ctrlc::set_handler(move || {
        if std::mem::replace(&mut before, true) { std::process::exit(130) } else { raised.cancel() }
    });
    flag
});
