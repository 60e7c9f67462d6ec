//! Prefixes, as files and flags declare them.

/// Prefix declarations, the most authoritative first.
#[derive(Debug, Default, Clone)]
pub(crate) struct Prefixes(Vec<(String, String)>);

impl Prefixes {
    pub(crate) fn well_known() -> Self {
        Self::default()
    }

    pub(crate) fn push(&mut self, prefix: impl Into<String>, namespace: impl Into<String>) {
        let declaration = (prefix.into(), namespace.into());
        if !self.0.contains(&declaration) {
            self.0.push(declaration);
        }
    }

    /// Adds declarations that count for less than those already here.
    pub(crate) fn extend(&mut self, other: &Self) {
        for (prefix, namespace) in other.iter() {
            self.push(prefix, namespace);
        }
    }

    /// Pairs of prefix and namespace.
    pub(crate) fn iter(&self) -> impl Iterator<Item = (&str, &str)> {
        self.0.iter().map(|(prefix, namespace)| (prefix.as_str(), namespace.as_str()))
    }

    /// The IRI that `prefix:local` stands for, if the prefix is known.
    pub(crate) fn expand(&self, name: &str) -> Option<String> {
        let (wanted, local) = name.split_once(':').filter(|(_, local)| !local.starts_with("//"))?;
        self.iter().find(|(prefix, _)| *prefix == wanted).map(|(_, namespace)| format!("{namespace}{local}"))
    }
}
