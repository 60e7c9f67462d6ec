//! Values by a text, in bounded memory. What is in use outlives what is not.

use quick_cache::{OptionsBuilder, Weighter};

/// What an entry counts for beyond its text, so that tiny ones are bounded too.
const OVERHEAD: u64 = 128;

pub(super) type Cache<Value> = quick_cache::sync::Cache<String, Value, TextLength>;

#[derive(Clone)]
pub(super) struct TextLength;

impl<Value> Weighter<String, Value> for TextLength {
    fn weight(&self, text: &String, _: &Value) -> u64 {
        text.len() as u64 + OVERHEAD
    }
}

/// It has one shard, since a text that is longer than its shard is never kept.
pub(super) fn holding<Value: Clone>(bytes: u64) -> Cache<Value> {
    let mut options = OptionsBuilder::new();
    options.shards(1).weight_capacity(bytes).estimated_items_capacity((bytes / OVERHEAD) as usize);
    let options = options.build().expect("both capacities are given");
    Cache::with_options(options, TextLength, Default::default(), Default::default())
}

#[test]
fn an_entry_in_use_outlives_a_flood_of_others() {
    let cache = holding(100 * OVERHEAD);
    cache.insert("in use".into(), ());
    for number in 0..20_000 {
        cache.insert(number.to_string(), ());
        assert!(cache.get("in use").is_some());
    }
    assert!(cache.len() <= 100);
}
