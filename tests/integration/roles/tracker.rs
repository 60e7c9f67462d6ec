//! The example `schemas/tracker`, and edits that meet.

use std::fs;

use serde_json::{Value, json};
use shapegate::{Gateway, Request};

use crate::support::endpoint::Endpoint;
use crate::support::{Scratch, block_on};

const ROOT: &str = env!("CARGO_MANIFEST_DIR");
const EDITORS: usize = 20;

fn file(path: &str) -> String {
    fs::read_to_string(format!("{ROOT}/{path}")).unwrap()
}

/// `source` takes the place of the example's store.
fn tracker(folder: &Scratch, source: &str) -> Gateway {
    folder.write("shapes.ttl", file("schemas/tracker/shapes.ttl")).write("data.ttl", file("schemas/tracker/data.ttl"));
    folder.write("shapegate.toml", file("schemas/tracker/shapegate.toml").replace("store = \"store\"", source));
    folder.run("load --store store data.ttl").success();
    Gateway::builder().config(folder.path("shapegate.toml")).build().unwrap()
}

fn ask(gateway: &Gateway, user: &str, role: &str, operation: &str) -> Value {
    let request = Request::new(operation).claims(json!({"sub": user, "roles": [role]}));
    serde_json::from_slice(block_on(gateway.execute(request)).body()).unwrap()
}

#[test]
fn a_member_can_run_its_operations_in_order() {
    let folder = Scratch::new();
    let gateway = tracker(&folder, "store = 'store'");
    assert_eq!(gateway.notices(), [""; 0]);
    let run = |name: &str| ask(&gateway, "ann", "member", &file(&format!("queries/tracker/{name}.graphql")));
    assert_eq!(run("01-board")["data"]["Team"][0]["tickets"].as_array().unwrap().len(), 2);
    let opened = &run("02-open-a-ticket")["data"]["insert_Ticket"];
    assert_eq!(
        [&opened["state"], &opened["version"], &opened["createdBy"]["name"]],
        [&json!("open"), &json!(1), &json!("Ann")]
    );
    assert_eq!(run("03-edit-safely"), json!({"data": {"update_Ticket": {"state": "doing", "version": 2}}}));
    assert_eq!(run("04-close-many")["data"]["update_Ticket_many"].as_array().unwrap().len(), 2);
    assert_eq!(run("05-delete"), json!({"data": {"delete_Ticket": 1}}));
    assert_eq!(run("06-watch-the-board")["data"]["Ticket"].as_array().unwrap().len(), 2);
    let left = ask(&gateway, "cy", "manager", "{ Ticket_aggregate { count } Comment { text } }");
    assert_eq!(left, json!({"data": {"Ticket_aggregate": {"count": 3}, "Comment": []}}));
}

#[test]
fn of_concurrent_edits_with_one_precondition_exactly_one_commits() {
    let endpoint = Endpoint::with_turtle(&file("schemas/tracker/data.ttl"));
    for source in ["data = 'data.ttl'", "store = 'store'", &format!("endpoint = '{}'", endpoint.url())] {
        let folder = Scratch::new();
        let gateway = &tracker(&folder, source);
        let edit = |number: usize| {
            let set = format!("set: {{ title: \"Edit {number}\" }}");
            let operation = format!(
                "mutation {{ update_Ticket(_id: \"t:t1\", if: {{ version: {{ eq: 1 }} }}, {set}) {{ title }} }}"
            );
            ask(gateway, "bo", "member", &operation)
        };
        let responses: Vec<Value> = std::thread::scope(|scope| {
            let editors: Vec<_> = (0..EDITORS).map(|number| scope.spawn(move || edit(number))).collect();
            editors.into_iter().map(|editor| editor.join().unwrap()).collect()
        });
        let (lost, won): (Vec<_>, Vec<_>) =
            responses.iter().partition(|it| it["errors"][0]["extensions"]["code"] == "CONFLICT");
        assert_eq!((won.len(), lost.len()), (1, EDITORS - 1), "{source}: {won:?}");
        let stored = ask(gateway, "bo", "member", "{ Ticket_by_id(_id: \"t:t1\") { title version } }");
        assert_eq!(
            stored["data"]["Ticket_by_id"],
            json!({"title": won[0]["data"]["update_Ticket"]["title"], "version": 2})
        );
    }
}
