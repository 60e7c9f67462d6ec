//! `init` on an endpoint that is too big to read whole.

use super::endpoint;
use crate::support::command::Scratch;

#[test]
fn a_sample_sees_into_lists_and_records() {
    let kilns = (0..500).map(|n| {
        format!(
            "ex:k{n} a ex:Kiln, ex:Asset ; ex:heats (900 950.5) ; ex:site [ ex:spot [ ex:height 1.5 ] ] ; ex:log ex:l{n} .
             ex:l{n} ex:note 'cracked' ."
        )
    });
    let (endpoint, scratch) = (endpoint(&kilns.collect::<String>()), Scratch::new());
    let output = scratch.run(&format!("init --endpoint {}", endpoint.url()));
    output.success();
    assert!(output.stderr.contains("was sampled: up to 100 instances of each of its 2 classes"), "{output:#?}");

    let operation = "{ kiln(limit: 1) { heats site { spot { height } } log { note } } }";
    let kiln =
        serde_json::json!({"heats": [900, 950.5], "site": {"spot": {"height": 1.5}}, "log": {"note": "cracked"}});
    assert_eq!(scratch.run(&format!("query -e '{operation}'")).json(), serde_json::json!({"data": {"kiln": [kiln]}}));
}
