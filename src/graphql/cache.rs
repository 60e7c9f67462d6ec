//! Values by a text, in bounded memory. What is in use outlives what is not.

use quick_cache::{OptionsBuilder, Weighter};

/// What an entry counts for beyond its size, so that tiny ones are bounded too.
const OVERHEAD: u64 = 128;

pub(crate) type Cache<Value> = quick_cache::sync::Cache<String, Value, Size<Value>>;

/// The bytes that an entry counts for.
#[derive(Clone)]
pub(crate) struct Size<Value>(fn(&str, &Value) -> usize);

impl<Value> Weighter<String, Value> for Size<Value> {
    fn weight(&self, key: &String, value: &Value) -> u64 {
        self.0(key, value) as u64 + OVERHEAD
    }
}

/// It has one shard, since an entry that is larger than its shard is never kept.
pub(crate) fn holding<Value: Clone>(bytes: u64, size: fn(&str, &Value) -> usize) -> Cache<Value> {
    let mut options = OptionsBuilder::new();
    options.shards(1).weight_capacity(bytes).estimated_items_capacity((bytes / OVERHEAD) as usize);
    let options = options.build().expect("both capacities are given");
    Cache::with_options(options, Size(size), Default::default(), Default::default())
}

#[test]
fn an_entry_in_use_outlives_a_flood_of_others() {
    let cache = holding(100 * OVERHEAD, |key, ()| key.len());
    cache.insert("in use".into(), ());
    for number in 0..20_000 {
        cache.insert(number.to_string(), ());
        assert!(cache.get("in use").is_some());
    }
    assert!(cache.len() <= 100);
}
