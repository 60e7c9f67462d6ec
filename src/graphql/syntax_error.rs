//! The parser's complaints, in the words of someone who writes operations. It gives them as text only.

use crate::error::RequestError;

const OPENING: &str = "syntax error: ";

/// The parser's names for tokens and for parts of the grammar.
const PLAIN_WORDS: [(&str, &str); 26] = [
    ("L_CURLY", "`{`"),
    ("R_CURLY", "`}`"),
    ("L_PAREN", "`(`"),
    ("R_PAREN", "`)`"),
    ("L_BRACK", "`[`"),
    ("R_BRACK", "`]`"),
    ("COLON", "`:`"),
    ("DOLLAR", "`$`"),
    ("AT", "`@`"),
    ("SPREAD", "`...`"),
    ("EOF", "the end of the text"),
    ("a Name", "a name"),
    ("a Type", "a type, such as `String`"),
    ("a valid Value", "a value"),
    ("an Argument", "an argument, such as `limit: 10`"),
    ("a Variable Definition", "a variable with its type, such as `$id: ID!`"),
    ("Selection Set", "fields between `{` and `}`"),
    ("a Selection Set", "fields between `{` and `}`"),
    ("at least one Selection in Selection Set", "at least one field between `{` and `}`"),
    ("Fragment Name", "the fragment's name"),
    ("Type Condition", "`on` and a type"),
    ("a Name in Type Condition", "a type after `on`"),
    ("an Inline Fragment or a Fragment Spread", "`on` and a type, or a fragment's name, after `...`"),
    ("definition", DEFINITION),
    ("a StringValue, Name or OperationDefinition", DEFINITION),
    ("an Operation Type or a Selection Set", DEFINITION),
];
const DEFINITION: &str = "an operation or a fragment, which starts with `{` or a word such as `query`";

pub(super) fn in_plain_words(mut error: RequestError) -> RequestError {
    if let Some(complaint) = error.message.strip_prefix(OPENING).and_then(reworded) {
        error.message = format!("{OPENING}{complaint}");
    }
    error
}

fn reworded(complaint: &str) -> Option<String> {
    let plain = |term: &str| PLAIN_WORDS.iter().find(|(known, _)| *known == term).map(|(_, words)| *words);
    if complaint == "Unexpected <EOF>." {
        return Some("there is no operation in the text".to_owned());
    }
    let wanted = complaint.strip_prefix("expected ")?;
    Some(match wanted.split_once(", got ") {
        Some((wanted, "EOF")) => format!("expected {}, found {}", plain(wanted)?, plain("EOF")?),
        Some((wanted, found)) => format!("expected {}, found `{found}`", plain(wanted)?),
        None => format!("expected {}", plain(wanted)?),
    })
}
