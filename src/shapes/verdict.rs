//! The three outcomes of asking whether a value conforms.

/// `Unknown` comes from a constraint that cannot be run. It spreads as far as it could change the answer, and no further.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Verdict {
    No,
    Unknown,
    Yes,
}

impl Verdict {
    pub(crate) fn and(self, other: Self) -> Self {
        self.min(other)
    }

    pub(crate) fn or(self, other: Self) -> Self {
        self.max(other)
    }

    /// Whether the number of `Yes` lies within the bounds, whichever way each `Unknown` turns out.
    pub(crate) fn count_within(verdicts: &[Self], least: usize, most: usize) -> Self {
        let count = |at_least| verdicts.iter().filter(|&&verdict| verdict >= at_least).count();
        match (count(Self::Yes), count(Self::Unknown)) {
            (certain, possible) if possible < least || certain > most => Self::No,
            (certain, possible) if certain >= least && possible <= most => Self::Yes,
            _ => Self::Unknown,
        }
    }
}

impl From<bool> for Verdict {
    fn from(holds: bool) -> Self {
        if holds { Self::Yes } else { Self::No }
    }
}

impl std::ops::Not for Verdict {
    type Output = Self;

    fn not(self) -> Self {
        match self {
            Self::No => Self::Yes,
            Self::Unknown => Self::Unknown,
            Self::Yes => Self::No,
        }
    }
}
