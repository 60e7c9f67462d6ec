//! What NeoWiki's two kinds of file share: their names, their folders, and PHP's habits in JSON.

use std::path::{Path, PathBuf};

use crate::convert::json::{Entry, Json};
use crate::convert::{Input, Within};
use crate::error::Error;
use crate::notices::Notices;

/// The inputs, with each folder replaced by its `*.json` in the order of their names.
pub(super) fn expand(inputs: &[Input], notices: &Notices) -> Result<Vec<Input>, Error> {
    let mut files = Vec::new();
    for input in inputs {
        match input.0.path().filter(|path| path.is_dir()) {
            Some(folder) => files.extend(json_files(folder, notices).within(folder.display())?.map(Input::path)),
            None => files.push(input.clone()),
        }
    }
    Ok(files)
}

fn json_files(folder: &Path, notices: &Notices) -> Result<impl Iterator<Item = PathBuf>, Error> {
    let unreadable = |error: std::io::Error| Error::new(format!("the folder cannot be read: {error}"));
    let mut files = Vec::new();
    for entry in std::fs::read_dir(folder).map_err(unreadable)? {
        let entry = entry.map_err(unreadable)?;
        let (path, name) = (entry.path(), entry.file_name().to_string_lossy().into_owned());
        if name.starts_with('.') {
            continue;
        } else if path.is_dir() {
            notices.add("folders inside a folder are not read", path.display().to_string());
        } else if without_ending(&name).is_some() {
            files.push(path);
        }
    }
    if files.is_empty() {
        return Err(Error::new("the folder has no .json file"));
    }
    files.sort_unstable();
    Ok(files.into_iter())
}

fn without_ending(name: &str) -> Option<&str> {
    let name = name.strip_suffix(".gz").unwrap_or(name);
    name.rsplit_once('.').filter(|(_, ending)| ending.eq_ignore_ascii_case("json")).map(|(stem, _)| stem)
}

/// The file's name without `.json`; `None` for standard input.
pub(super) fn stem(input: &Input) -> Option<String> {
    let name = input.file_name()?;
    Some(without_ending(&name).unwrap_or(&name).to_owned()).filter(|stem| !stem.is_empty())
}

/// The entries of an object that are not null. PHP writes an empty object as `[]`.
pub(super) fn entries(object: Option<&Json>) -> Result<impl Iterator<Item = &Entry>, Error> {
    let entries = match object {
        None => &[],
        Some(Json::Array(items)) if items.is_empty() => &[],
        Some(object) => object.entries()?,
    };
    Ok(entries.iter().filter(|(_, value)| *value != Json::Null))
}

/// Checks that this is an object, and gives a notice for each of its keys that nothing reads.
pub(super) fn note_unknown_keys(object: &Json, known: &[&str], what: &str, notices: &Notices) -> Result<(), Error> {
    for (key, _) in entries(Some(object))?.filter(|(key, _)| !known.contains(&key.as_str())) {
        notices.add(format!("these keys of {what} are left out"), key);
    }
    Ok(())
}

pub(super) fn optional_text<'a>(object: &'a Json, key: &str) -> Result<Option<&'a str>, Error> {
    object.get(key).map(Json::text).transpose().within(format_args!("`{key}`"))
}

pub(super) fn required_text<'a>(object: &'a Json, key: &str) -> Result<&'a str, Error> {
    let text = optional_text(object, key)?.filter(|text| !text.is_empty());
    text.ok_or_else(|| Error::new(format!("`{key}` is missing or empty")))
}

/// Refuses the name that would give a namespace's own IRI.
pub(super) fn non_empty(name: &str) -> Result<&str, Error> {
    Some(name).filter(|name| !name.is_empty()).ok_or_else(|| Error::new("a name or ID cannot be empty"))
}
