//! Typed access to TOML, with a position for every fault.

use std::fmt;

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::Fault;
use crate::check::{ModelError, Step, suggestion};

pub(super) struct Table<'a> {
    entries: &'a DeTable<'a>,
    offset: usize,
    words: Words<'a>,
}

/// How messages speak of a table.
#[derive(Clone, Copy)]
enum Words<'a> {
    Root,
    Key(&'a str),
    /// The key of a list of sections, and this one's name.
    Section(&'a str, Option<&'a str>),
}

impl fmt::Display for Words<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Root => write!(f, "the model"),
            Self::Key(key) => write!(f, "`{}`", key.escape_debug()),
            Self::Section(key, Some(name)) => write!(f, "{key} {name:?}"),
            Self::Section(key, None) => write!(f, "this [[{key}]]"),
        }
    }
}

/// A value with its key.
#[derive(Clone, Copy)]
pub(super) struct Entry<'a> {
    pub(super) key: &'a str,
    value: &'a Spanned<DeValue<'a>>,
}

impl<'a> Table<'a> {
    pub(super) fn root(entries: &'a DeTable<'a>) -> Self {
        Self { entries, offset: 0, words: Words::Root }
    }

    /// Refuses any other key.
    pub(super) fn allow(&self, keys: &[&str]) -> Result<(), Fault> {
        let Some(key) = self.entries.keys().find(|key| !keys.contains(&key.get_ref().as_ref())) else {
            return Ok(());
        };
        let (name, words) = (key.get_ref(), &self.words);
        let message = format!(
            "unknown key `{}` in {words}{} (valid here: {})",
            name.escape_debug(),
            suggestion(name, keys),
            keys.join(", ")
        );
        Err(Fault { offset: key.span().start, message })
    }

    pub(super) fn get(&self, key: &'a str) -> Option<Entry<'a>> {
        self.entries.get(key).map(|value| Entry { key, value })
    }

    pub(super) fn entries(&self) -> impl Iterator<Item = Entry<'a>> + use<'a> {
        self.entries.iter().map(|(key, value)| Entry { key: key.get_ref(), value })
    }

    /// Which of these keys the table has. It must have exactly one.
    pub(super) fn one_of(&self, keys: &[&'static str]) -> Result<&'static str, Fault> {
        match keys.iter().filter(|key| self.entries.contains_key(**key)).collect::<Vec<_>>()[..] {
            [key] => Ok(key),
            _ => {
                let message = format!("{} must have exactly one of `{}`", self.words, keys.join("`, `"));
                Err(Fault { offset: self.offset, message })
            }
        }
    }

    pub(super) fn require(&self, key: &'a str) -> Result<Entry<'a>, Fault> {
        self.get(key)
            .ok_or_else(|| Fault { offset: self.offset, message: format!("{} has no `{key}`", self.words) })
    }

    /// Applies `set` to `part` with `read` of the value under `key`, if there is one.
    pub(super) fn optional<T, V>(
        &self,
        key: &'a str,
        read: fn(Entry<'a>) -> Result<V, Fault>,
        part: T,
        set: fn(T, V) -> T,
    ) -> Result<T, Fault> {
        Ok(match self.get(key) {
            Some(entry) => set(part, read(entry)?),
            None => part,
        })
    }

    /// The named formulas under a key. There may be none.
    pub(super) fn formulas(&self, key: &'a str) -> Result<Vec<(String, String)>, Fault> {
        let Some(entry) = self.get(key) else { return Ok(Vec::new()) };
        let table = entry.table("a table of names and formulas")?;
        table.entries().map(|entry| Ok((entry.key.to_owned(), entry.formula()?))).collect()
    }

    /// `read` of each `[[key]]` section. There may be none.
    pub(super) fn sections<T>(
        &self,
        key: &'a str,
        read: impl Fn(&Table<'a>) -> Result<T, Fault>,
    ) -> Result<Vec<T>, Fault> {
        let Some(entry) = self.get(key) else { return Ok(Vec::new()) };
        let expected = format!("a list of [[{key}]] sections");
        let section = |item: Entry<'a>| {
            let entries = item.value.get_ref().as_table().ok_or_else(|| item.mismatch(&expected))?;
            let name = entries.get("name").and_then(|name| name.get_ref().as_str());
            let words = Words::Section(key, name);
            read(&Table { entries, offset: item.value.span().start, words })
        };
        entry.items(&expected)?.map(section).collect()
    }

    /// The error at the deepest part of its path that the file has.
    pub(super) fn locate(&self, error: &ModelError, text: &str) -> Fault {
        let (mut offset, mut within) = (0, None::<&DeValue>);
        for step in &error.path {
            let next = match (step, within) {
                (Step::Key(key), None) => self.entries.get(key.as_str()),
                (Step::Key(key), Some(value)) => value.get(key.as_str()),
                (Step::Index(index), value) => value.and_then(|value| value.get(*index)),
            };
            let Some(next) = next else { break };
            (offset, within) = (next.span().start, Some(next.get_ref()));
        }
        // A formula may run over several lines.
        if let Some(formula) =
            text.get(offset..).and_then(|rest| rest.strip_prefix("\"\"\"").or(rest.strip_prefix("'''")))
        {
            let mut visible =
                formula.char_indices().filter(|(_, letter)| !letter.is_whitespace() && *letter != '\\');
            offset += visible.nth(error.characters_before).map_or(0, |(at, _)| 3 + at);
        }
        Fault { offset, message: error.to_string() }
    }
}

impl<'a> Entry<'a> {
    fn fault(self, complaint: String) -> Fault {
        Fault {
            offset: self.value.span().start,
            message: format!("`{}` {complaint}", self.key.escape_debug()),
        }
    }

    fn mismatch(self, expected: &str) -> Fault {
        self.fault(format!("must be {expected}, but its type is {}", self.value.get_ref().type_str()))
    }

    pub(super) fn items(self, expected: &str) -> Result<impl Iterator<Item = Self> + use<'a>, Fault> {
        let array = self.value.get_ref().as_array().ok_or_else(|| self.mismatch(expected))?;
        Ok(array.iter().map(move |value| Self { value, ..self }))
    }

    pub(super) fn is_text(self) -> bool {
        self.value.get_ref().is_str()
    }

    pub(super) fn is_table(self) -> bool {
        self.value.get_ref().is_table()
    }

    pub(super) fn table(self, expected: &str) -> Result<Table<'a>, Fault> {
        let entries = self.value.get_ref().as_table().ok_or_else(|| self.mismatch(expected))?;
        Ok(Table { entries, offset: self.value.span().start, words: Words::Key(self.key) })
    }

    pub(super) fn number(self) -> Result<f64, Fault> {
        match self.value.get_ref() {
            value @ (DeValue::Integer(_) | DeValue::Float(_)) => {
                number_of(value).ok_or_else(|| self.fault("is too large".to_owned()))
            }
            _ => Err(self.mismatch("a number")),
        }
    }

    /// The text of a formula, or of a number.
    pub(super) fn formula(self) -> Result<String, Fault> {
        match self.value.get_ref() {
            DeValue::String(text) => Ok(text.to_string()),
            DeValue::Integer(integer) if integer.radix() == 10 => Ok(integer.as_str().to_owned()),
            DeValue::Float(float) if !float.as_str().contains('n') => Ok(float.as_str().to_owned()),
            DeValue::Integer(_) | DeValue::Float(_) => self.number().map(|number| format!("{number:?}")),
            _ => Err(self.mismatch("a number, or a formula in quotes")),
        }
    }

    pub(super) fn text(self) -> Result<&'a str, Fault> {
        self.value.get_ref().as_str().ok_or_else(|| self.mismatch("text in quotes"))
    }

    /// The text, which must be one of these words.
    pub(super) fn choice(self, words: &[&str]) -> Result<&'a str, Fault> {
        let text = self.text()?;
        let unknown = || {
            self.fault(format!("is {text:?}{} (valid here: {})", suggestion(text, words), words.join(", ")))
        };
        words.contains(&text).then_some(text).ok_or_else(unknown)
    }

    pub(super) fn texts(self) -> Result<Vec<&'a str>, Fault> {
        self.items("a list of names")?.map(Self::text).collect()
    }

    /// A table of numbers by name.
    pub(super) fn numbers(self) -> Result<Vec<(&'a str, f64)>, Fault> {
        let table =
            self.value.get_ref().as_table().ok_or_else(|| self.mismatch("a table such as { name = 1.5 }"))?;
        let entries = table.iter().map(|(key, value)| Self { key: key.get_ref(), value });
        entries.map(|entry| Ok((entry.key, entry.number()?))).collect()
    }
}

/// The value of a number that is within the range of a double.
pub(super) fn number_of(value: &DeValue) -> Option<f64> {
    match value {
        DeValue::Integer(integer) => {
            i128::from_str_radix(integer.as_str(), integer.radix()).ok().map(|integer| integer as f64)
        }
        // 1e999 parses as infinity, which its writer did not mean.
        DeValue::Float(float) => float
            .as_str()
            .parse()
            .ok()
            .filter(|number: &f64| !number.is_infinite() || float.as_str().contains("inf")),
        _ => None,
    }
}
