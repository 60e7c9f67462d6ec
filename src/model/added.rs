//! The generated names that came after release 1. One that clashes takes a trailing `_`, so that no older name changes.
//!
//! `readers/finish/added.rs` lists them and settles their clashes. Everything else asks the model for their spelling.

use foldhash::HashMap;

use super::{FieldId, Generated, Model};

/// Names clash only within one of these.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Space {
    Types,
    Queries,
    Mutations,
    /// The fields of a type, and those of its inputs.
    Fields,
}

/// The spellings of the added names that had to give way.
#[derive(Debug, Clone, Default)]
pub(crate) struct Respelled {
    /// By the kind of name, and the name that it derives from.
    pub derived: HashMap<Generated, HashMap<String, String>>,
    pub fixed: HashMap<(Space, &'static str), String>,
}

impl Model {
    /// A name that derives from `base`, as the schema spells it.
    pub(crate) fn derived_name(&self, kind: Generated, base: &str) -> String {
        let respelled = self.respelled.derived.get(&kind).and_then(|by_base| by_base.get(base));
        respelled.cloned().unwrap_or_else(|| self.style.name(kind, base))
    }

    /// An added name that derives from nothing, such as `_label`, as the schema spells it.
    pub(crate) fn fixed_name(&self, space: Space, name: &'static str) -> &str {
        self.respelled.fixed.get(&(space, name)).map_or(name, String::as_str)
    }

    /// The one of `fields` from whose name `name` derives.
    pub(crate) fn field_behind(&self, fields: &[FieldId], kind: Generated, name: &str) -> Option<FieldId> {
        let base = self.style.base(kind, name.trim_end_matches('_'))?;
        self.field_named(fields, base).filter(|_| self.derived_name(kind, base) == name)
    }
}
