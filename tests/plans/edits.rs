//! Prints the edits of a mutation, each with its place in the arguments.

use super::conditions::{term, terms, traversal};
use super::steps::Printer;
use crate::plan::{Creation, Input, Mutation, Name, ResourceEdit};

impl Printer<'_> {
    pub(super) fn mutation(&mut self, mutation: &Mutation<'_>) {
        match mutation {
            Mutation::Insert(creation) => self.creation(creation),
            Mutation::Upsert(creations) => creations.iter().for_each(|creation| self.creation(creation)),
            Mutation::Update(chosen, edits) => {
                self.block(
                    format!("update {}, one of {}", terms(chosen.named()), terms(&chosen.instances.classes)),
                    |out| {
                        for (edit, content) in edits {
                            out.block(format!("{edit:?}").to_lowercase(), |out| out.fields(content));
                        }
                    },
                );
            }
            Mutation::Delete(chosen) => {
                self.line(format!(
                    "delete those of {} that are of {}",
                    terms(chosen.named()),
                    terms(&chosen.instances.classes)
                ));
            }
        }
    }

    fn creation(&mut self, Creation { name, instances, upserts, content, .. }: &Creation<'_>) {
        let name = match name {
            Name::Given(node) | Name::Templated(node) => term(node),
            _ => "a resource with no name".to_owned(),
        };
        let otherwise = if *upserts { "or set it if" } else { "unless" };
        self.block(format!("create {name}, {otherwise} it is of {}", terms(&instances.classes)), |out| {
            out.fields(content)
        });
    }

    fn fields(&mut self, content: &ResourceEdit<'_>) {
        for field in &content.fields {
            self.block(traversal(&field.shown), |out| {
                for (place, input) in &field.inputs {
                    match input {
                        Input::Leaf(leaf) => out.line(format!("{place}: {}", leaf.value.text())),
                        Input::Link(node) => out.line(format!("{place}: a link to {}", term(node))),
                        Input::Nested(creation) => out.block(format!("{place}:"), |out| out.creation(creation)),
                    }
                }
            });
        }
    }
}
