//! Runs the examples of `README.md` and `docs/*.md`.
//!
//! Each page has a scratch folder that starts with copies of `schemas/` and `queries/`. Its fenced blocks are
//! taken in order, by their info string:
//!
//! - Any language with a file name, such as `turtle title="shapes.ttl"`: written to the folder.
//! - `console`: each `$ shapegate …` line is run. It may go on after a final `\`, and may end in `< FILE` or
//!   `> FILE`. The lines below it are its whole output, standard error first. A line `…` stands for any number of
//!   lines, and `…` inside a line for any text; indentation and empty lines do not count. With no lines below it,
//!   it only has to succeed. `$ cat FILE` shows a file. `serve` is started on a free port and stopped again.
//! - `graphql` followed by `json`: an operation and its exact response, run with the flags of the last
//!   `<!-- sources: FLAGS -->` comment. A `json title="variables"` block may stand between the two.
//! - `graphql title="schema"`: each line occurs in what `shapegate schema` prints for those flags, inside the
//!   same type. Arguments, directives, descriptions, comments and `…` do not count.
//! - Any other block, such as `sh`, is not run.

use std::fs;
use std::path::{Path, PathBuf};

use regex::Regex;

use crate::support::command::{Server, finish, words};
use crate::support::{self, Scratch};

const ROOT: &str = env!("CARGO_MANIFEST_DIR");

#[test]
fn the_examples_run_as_shown() {
    let mut pages = files_in(&Path::new(ROOT).join("docs"));
    pages.retain(|page| page.extension().is_some_and(|ending| ending == "md"));
    pages.push(Path::new(ROOT).join("README.md"));
    let filter = std::env::var("PAGE").unwrap_or_default();
    pages.retain(|page| page.to_string_lossy().contains(&filter));
    support::check_all(&pages, |page| run_page(page));
}

fn files_in(folder: &Path) -> Vec<PathBuf> {
    let paths = fs::read_dir(folder).into_iter().flatten().map(|entry| entry.unwrap().path());
    paths.flat_map(|path| if path.is_dir() { files_in(&path) } else { vec![path] }).collect()
}

struct Block {
    line: usize,
    language: String,
    title: Option<String>,
    body: String,
    sources: Vec<String>,
}

fn blocks(page: &str) -> Vec<Block> {
    let mut blocks = Vec::new();
    let mut sources = Vec::new();
    let mut lines = page.lines().zip(1..);
    while let Some((text, line)) = lines.next() {
        if let Some(flags) = text.trim().strip_prefix("<!-- sources:").and_then(|rest| rest.strip_suffix("-->")) {
            sources = words(flags);
        } else if let Some(info) = text.trim().strip_prefix("```") {
            let body = lines.by_ref().take_while(|(text, _)| text.trim() != "```");
            blocks.push(Block {
                line,
                language: info.split(' ').next().unwrap().to_owned(),
                title: info.split('"').nth(1).map(str::to_owned),
                body: body.flat_map(|(text, _)| [text, "\n"]).collect(),
                sources: sources.clone(),
            });
        }
    }
    blocks
}

fn run_page(page: &Path) -> Result<(), String> {
    let folder = Scratch::new();
    for file in ["schemas", "queries"].iter().flat_map(|name| files_in(&Path::new(ROOT).join(name))) {
        folder.write(file.strip_prefix(ROOT).unwrap(), fs::read(&file).unwrap());
    }
    let blocks = blocks(&fs::read_to_string(page).unwrap());
    let mut problems = Vec::new();
    for (index, block) in blocks.iter().enumerate() {
        let result = match (block.language.as_str(), block.title.as_deref()) {
            ("console", _) => console(&folder, &block.body),
            ("graphql", Some("schema")) => schema(&folder, block),
            ("graphql", None) => operation(&folder, block, &blocks[index + 1..]),
            (_, None | Some("variables")) => Ok(()),
            (_, Some(name)) => {
                folder.write(name, &block.body);
                Ok(())
            }
        };
        let name = page.strip_prefix(ROOT).unwrap().display();
        problems.extend(result.err().map(|problem| format!("{name}:{}: {problem}", block.line)));
    }
    if problems.is_empty() { Ok(()) } else { Err(problems.join("\n\n")) }
}

fn console(folder: &Scratch, body: &str) -> Result<(), String> {
    for example in format!("\n{}", body.replace("\\\n", " ")).split("\n$ ").skip(1) {
        let (line, expected) = example.split_once('\n').unwrap_or((example, ""));
        let (succeeded, output) = command(folder, line)?;
        let expected = significant_lines(expected);
        if !(if expected.is_empty() { succeeded } else { lines_match(&expected, &significant_lines(&output)) }) {
            return Err(format!("`{line}` printed:\n{output:.3000}"));
        }
    }
    Ok(())
}

/// Whether a command line succeeds, and what it shows on a terminal.
fn command(folder: &Scratch, line: &str) -> Result<(bool, String), String> {
    let mut words = words(line);
    let mut take_after =
        |word: &str| words.iter().position(|other| other == word).and_then(|at| words.drain(at..at + 2).next_back());
    let (saved, input) = (take_after(">"), take_after("<"));
    let read = |name: &str| fs::read_to_string(folder.path(name)).map_err(|error| format!("{name}: {error}"));
    match (words[0].as_str(), words.get(1).map(String::as_str)) {
        ("cat", Some(name)) => Ok((true, read(name)?)),
        ("shapegate", Some("serve")) => {
            let shown =
                words.iter().skip_while(|word| *word != "--bind").nth(1).map_or("127.0.0.1:4000", String::as_str);
            Server::start(folder.command(&words[1..]).args(["--bind", "127.0.0.1:0"]))?;
            Ok((true, format!("listening on http://{shown}")))
        }
        ("shapegate", _) => {
            let input = input.map(|name| read(&name)).transpose()?.unwrap_or_default();
            let mut done = finish(&mut folder.command(&words[1..]), input.as_bytes());
            if let Some(name) = saved {
                folder.write(name, std::mem::take(&mut done.stdout));
            }
            Ok((done.status == Some(0), done.stderr + &done.stdout))
        }
        _ => Err(format!("`{line}` cannot be run: put it in a `sh` block")),
    }
}

fn significant_lines(text: &str) -> Vec<&str> {
    text.lines().map(str::trim).filter(|line| !line.is_empty()).collect()
}

fn lines_match(expected: &[&str], printed: &[&str]) -> bool {
    let patterns = expected.iter().map(|line| match *line {
        "…" => "(?:.*\n)*".to_owned(),
        _ => format!("{}\n", regex::escape(line).replace('…', ".*")),
    });
    let printed: String = printed.iter().flat_map(|line| [line, "\n"]).collect();
    Regex::new(&format!("^{}$", patterns.collect::<String>())).unwrap().is_match(&printed)
}

fn operation(folder: &Scratch, block: &Block, following: &[Block]) -> Result<(), String> {
    let variables = following.first().filter(|next| next.title.as_deref() == Some("variables"));
    let response = following.get(usize::from(variables.is_some()));
    let Some(response) = response.filter(|next| next.language == "json" && next.title.is_none()) else { return Ok(()) };
    let expected =
        serde_json::from_str(&response.body).map_err(|error| format!("the response is not JSON: {error}"))?;

    let mut command = folder.command(["query", "-", "--variables", variables.map_or("{}", |block| &block.body)]);
    let done = finish(command.args(&block.sources), block.body.as_bytes());
    match serde_json::from_str(&done.stdout) {
        Ok(answer) if support::same_json(&answer, &expected) => Ok(()),
        _ => Err(format!("the response is:\n{:.3000}{}", done.stdout, done.stderr)),
    }
}

fn schema(folder: &Scratch, block: &Block) -> Result<(), String> {
    let done = finish(folder.command(["schema"]).args(&block.sources), b"");
    let printed = schema_lines(&done.stdout);
    for (owner, line) in schema_lines(&block.body) {
        // A type may be shown without its interfaces.
        let is_it = |other: &str| other == line || other.starts_with(&format!("{line} implements "));
        let of_owner = printed.iter().filter(|(other, _)| owner.is_empty() || *other == owner);
        let candidates: Vec<&str> = of_owner.map(|(_, line)| line.as_str()).collect();
        if !candidates.iter().any(|other| is_it(other)) {
            return Err(format!("the schema has no `{line}`, but:\n{:.3000}\n{}", candidates.join("\n"), done.stderr));
        }
    }
    Ok(())
}

/// The lines of SDL, without what does not count, each with the name of the type whose braces hold it.
fn schema_lines(sdl: &str) -> Vec<(String, String)> {
    let strings_and_comments = Regex::new(r##"(?s)"""(?:\\"""|.)*?"""|"(?:\\.|[^"\\\n])*"|#[^\n]*"##).unwrap();
    let sdl = strings_and_comments.replace_all(sdl, "");
    let sdl = Regex::new(r"\([^)]*\)|@\w+|…").unwrap().replace_all(&sdl, "");
    let mut lines = Vec::new();
    let mut owner = String::new();
    for line in sdl.replace('{', "{\n").replace('}', "\n}\n").lines() {
        let words: Vec<&str> = line.trim_end_matches('{').split_whitespace().collect();
        if line.ends_with('{') {
            owner = words.get(1).copied().unwrap_or_default().to_owned();
        }
        match words.as_slice() {
            [] => {}
            ["}"] => owner.clear(),
            _ => lines.push((owner.clone(), words.join(" "))),
        }
    }
    lines
}
