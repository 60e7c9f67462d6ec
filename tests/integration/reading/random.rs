//! Seeded randomness that is the same on every platform and in every release.

use std::cell::Cell;

/// SplitMix64.
pub struct Random(Cell<u64>);

impl Random {
    pub fn new(seed: u64) -> Self {
        Self(Cell::new(seed))
    }

    pub fn below(&self, bound: usize) -> usize {
        self.0.set(self.0.get().wrapping_add(0x9E37_79B9_7F4A_7C15));
        let mixed = (self.0.get() ^ (self.0.get() >> 30)).wrapping_mul(0xBF58_476D_1CE4_E5B9);
        let mixed = (mixed ^ (mixed >> 27)).wrapping_mul(0x94D0_49BB_1331_11EB);
        ((mixed ^ (mixed >> 31)) % bound as u64) as usize
    }

    pub fn one_in(&self, odds: usize) -> bool {
        self.below(odds) == 0
    }

    pub fn pick<T: Clone>(&self, items: &[T]) -> T {
        items[self.below(items.len())].clone()
    }

    pub fn several<T>(&self, counts: std::ops::RangeInclusive<usize>, mut make: impl FnMut() -> T) -> Vec<T> {
        let count = counts.start() + self.below(counts.end() - counts.start() + 1);
        (0..count).map(|_| make()).collect()
    }
}

/// The seeds to try: `usual` of them, or `$SEEDS`, from `$SEED`. `$SEED` alone is that one seed.
pub fn seeds(usual: u64) -> Vec<u64> {
    let variable = |name| std::env::var(name).ok().map(|number| number.parse::<u64>().expect(name));
    let (first, count) = (variable("SEED"), variable("SEEDS"));
    let count = count.unwrap_or(if first.is_some() { 1 } else { usual });
    (0..count).map(|index| first.unwrap_or(0) + index).collect()
}
