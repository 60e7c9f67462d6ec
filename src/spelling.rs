//! Guesses what a mistyped name stands for.

/// The known name that a mistyped one most likely stands for.
pub(crate) fn near_miss<'a>(typed: &str, known: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let typed = typed.to_lowercase();
    let distance = |name: &str| {
        let name = name.to_lowercase();
        // `Person` for `ex_Person`, or the other way round.
        let lacks_prefix = name.ends_with(&format!("_{typed}")) || typed.ends_with(&format!("_{name}"));
        if lacks_prefix { 1 } else { strsim::osa_distance(&typed, &name) }
    };
    let nearest = known.into_iter().map(|name| (distance(name), name)).min();
    nearest.filter(|(distance, _)| *distance <= typed.len().div_ceil(3).min(3)).map(|(_, name)| name)
}
