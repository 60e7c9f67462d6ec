//! A mistake in the rules stops the start, with the file and the line.

use crate::support::Scratch;

const SCHEMA: &str = "ex:Note a sh:NodeShape, rdfs:Class ; sh:property [ sh:path ex:text ; sh:datatype xsd:string ],
    [ sh:path ex:due ; sh:datatype xsd:date ], [ sh:path ex:next ; sh:class ex:Note ] .";

/// Each text is wrong in its last line.
fn assert_refused(start: &str, mistakes: &[(&str, &str)]) {
    let folder = Scratch::new();
    folder.turtle("schema.ttl", SCHEMA);
    for (text, cause) in mistakes {
        let text = format!("{start}{text}");
        let place = format!("gateway.toml:{}:", text.lines().count());
        folder
            .write("gateway.toml", text)
            .run("schema --schema schema.ttl --config gateway.toml")
            .refused(&[&place, cause]);
    }
}

#[test]
fn a_rule_must_fit_the_schema_and_say_something() {
    let mistakes = [
        ("read = '{ txet: { eq: \"a\" } }'", "did you mean `text`"),
        ("read = '{ text: { eq: 5 } }'", "expected a value of type `String`"),
        ("write = '{ due: { lt: \"soon\" } }'", "due.lt"),
        ("read = '{ text: { regex: \"(\" } }'", "regular expression"),
        ("read = '{ text: {} }'", "sets no condition"),
        ("read = '{}'", "sets no condition"),
        ("read = '{ _not: { _and: [] } }'", "sets no condition"),
        ("read = '{ next: $filter }'", "under an operator"),
        ("read = '{ text: { eq: $a }, text: { eq: $b } }'", "twice"),
        ("read = '{ text }'", "a rule is true, false or a filter"),
        ("read = '{ text: { eq: $a } }) other(x: 1'", "a rule is true, false or a filter"),
        ("read = 1", "true, false or a filter"),
        ("raed = true", "did you mean `read`"),
        ("hide = ['txet']", "did you mean `text`"),
        ("[role.allow.Nope]", "no type `Nope`"),
    ];
    assert_refused("[[role]]\nid = 'anonymous'\n[role.allow.Note]\n", &mistakes);
}

#[test]
fn a_role_must_be_whole() {
    let mistakes = [
        ("graph = ['tenant/{org}']\nid = 'a'\nallow.Note.read = true\n[[role]]\nid = 'a'", "two roles"),
        ("id = 'a'\ngraph = ['tenant/{org}']", "no valid IRI"),
        ("graph = ['urn:g:{org}']\nallow.Note.write = true\nid = 'a'", "needs `write-graph`"),
        ("id = 'a'\ngraph = ['urn:g:{org}']\nwrite-graph = 'urn:other'", "one of the role's"),
        ("id = 'a'\nmutations = true", "move it above"),
    ];
    assert_refused("[[role]]\n", &mistakes);
    assert_refused("", &[("auth = { issuer = 'https://login.example.org/' }", "needs an `audience`")]);
}

#[test]
fn a_types_table_must_fit_its_fields() {
    let mistakes = [
        ("on-insert = { txet = 'a' }", "did you mean `text`"),
        ("on-insert = { text = '$tomorrow' }", "is not \"$now\""),
        ("on-update = { text = '$next' }", "a number"),
        ("on-update = { next = '$now' }", "a date"),
        ("on-insert = { due = 'soon' }", "soon"),
        ("cascade = ['text']", "cannot cascade"),
    ];
    assert_refused("[type.Note]\n", &mistakes);
}
