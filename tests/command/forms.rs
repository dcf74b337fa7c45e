//! Files of every format as people save them give the result of the clean file.

use serde_json::Value;

use crate::{visolve, written};

const TRIPS: &str = "examples/networks/braess_trips.tntp";
const NET: &str = "examples/networks/braess_net.tntp";

/// A clean file with an accent in it, its ending, and the command with `{}` for the file.
fn samples() -> [(String, &'static str, Vec<&'static str>); 5] {
    let read =
        |path: &str| std::fs::read_to_string(format!("{}/{path}", env!("CARGO_MANIFEST_DIR"))).unwrap();
    let commented = |path: &str| format!("~ Brücke\n{}", read(path));
    [
        (read("examples/models/nash5.toml").replace("firm1", "Müller et fils"), "toml", vec!["solve", "{}"]),
        (read("examples/programs/portfolio.qps").replace("bonds", "rentés"), "qps", vec!["solve", "{}"]),
        (read("examples/nl/nash5.nl").replacen('#', "# é", 1), "nl", vec!["solve", "{}"]),
        (commented(NET), "net", vec!["traffic", "{}", TRIPS]),
        (commented(TRIPS), "trips", vec!["traffic", NET, "{}"]),
    ]
}

fn run(command: &[&str], name: &str, bytes: &[u8]) -> (i32, String, String) {
    let path = written(name, bytes);
    let arguments = command.iter().map(|&word| if word == "{}" { path.as_str() } else { word });
    visolve(&arguments.chain(["--json"]).collect::<Vec<_>>())
}

fn result(command: &[&str], name: &str, bytes: &[u8]) -> Value {
    let (status, stdout, stderr) = run(command, name, bytes);
    assert_eq!(status, 0, "{name}: {stderr}");
    let mut result: Value = serde_json::from_str(&stdout).unwrap();
    result["seconds"].take();
    result
}

#[test]
fn encodings_line_ends_and_names_of_files_change_nothing() {
    for (text, ending, command) in samples() {
        let (clean, windows) =
            (result(&command, &format!("clean.{ending}"), text.as_bytes()), text.replace('\n', "\r\n"));
        let utf16 = |mark: &str, bytes: fn(u16) -> [u8; 2]| {
            format!("{mark}{windows}").encode_utf16().flat_map(bytes).collect()
        };
        let forms: [(&str, Vec<u8>); 8] = [
            ("mark", format!("\u{feff}{text}").into()),
            ("little-endian", utf16("\u{feff}", u16::to_le_bytes)),
            ("big-endian", utf16("\u{feff}", u16::to_be_bytes)),
            ("unmarked", utf16("", u16::to_le_bytes)),
            ("code page", windows.chars().map(|letter| u8::try_from(letter).unwrap_or(b'?')).collect()),
            ("returns", text.replace('\n', "\r").into()),
            ("blank lines", format!("{windows}\r\n  \r\n\t\r\n").into()),
            ("unended", text.trim_end().into()),
        ];
        for (form, bytes) in forms {
            assert_eq!(
                result(&command, &format!("é {form}.{}", ending.to_uppercase()), &bytes),
                clean,
                "{form} {ending}"
            );
        }
    }
}

#[test]
fn commas_nan_and_cuts_are_refused_with_their_line() {
    let numbers = ["= 5000", "0.005", "n5000", "\t50\t", " 6;"];
    for ((text, ending, command), number) in samples().into_iter().zip(numbers) {
        let at = text.find(number).unwrap_or_else(|| panic!("{number:?} in {text}"));
        let (name, line) = (format!("faulty.{ending}"), 1 + text[..at].matches('\n').count());
        let digits = number.trim_matches(|letter: char| !letter.is_ascii_digit());
        for (fault, cause) in [("1,5", "decimal point"), ("nan", "nan")] {
            let faulty = text.replacen(number, &number.replace(digits, fault), 1);
            let (status, _, stderr) = run(&command, &name, faulty.as_bytes());
            assert!(
                status == 2
                    && stderr.contains(&format!("{name}:{line}: "))
                    && stderr.to_lowercase().contains(cause),
                "{stderr}"
            );
        }
        let (status, stdout, stderr) = run(&command, &name, &text.as_bytes()[..at + 1]);
        assert!(status == 2 && stdout.is_empty() && stderr.contains(&name), "{name}: {stderr}");
    }
}

#[test]
fn names_stay_text() {
    let name = "=1+1 <b>\"&\u{1b}[2J";
    let text =
        include_str!("../../examples/models/nash5.toml").replace("\"firm1\"", &Value::from(name).to_string());
    assert!(result(&["solve", "{}"], "markup.toml", text.as_bytes())["profits"][name].is_f64());
    assert!(visolve(&["solve", &written("markup.toml", text)]).1.contains("=1+1 <b>\"&\\u{1b}[2J"));

    let problem =
        visolve::Problem::new(visolve::map(1, |x, f| f[0] = x[0] - 1.0), visolve::set::Bounds::free(1))
            .unwrap();
    let figure = visolve::compare::Comparison::new()
        .with(name, visolve::method::newton())
        .run(&problem)
        .unwrap()
        .svg();
    assert!(figure.contains("&lt;b&gt;") && !figure.contains("<b>") && !figure.contains('\u{1b}'));
}
