//! The fields of `Query` and `Mutation`.

use std::rc::Rc;

use apollo_compiler::executable::Operation;
use apollo_compiler::parser::SourceSpan;

use super::{
    Accepts, Concrete, Condition, Connection, Entities, Hits, Instances, Listing, Mutation, Planned, Planner,
    Selection, Summary, Window, unknown_field,
};
use crate::error::{Code, RequestError};
use crate::graphql::Merged;
use crate::model::{Generated, Link, Space};

pub(crate) struct Root<'a> {
    pub key: &'a str,
    pub span: Option<SourceSpan>,
    pub kind: RootKind<'a>,
    pub is_nullable: bool,
}

pub(crate) enum RootKind<'a> {
    TypeName(&'a str),
    /// `__schema` or `__type`.
    Introspection,
    /// It has a bad argument, at any depth.
    Refused(RequestError),
    List {
        instances: Instances<'a>,
        listing: Listing<'a>,
        window: Window,
        selection: Rc<Selection<'a>>,
    },
    /// `T_by_id`, `_node` or `node`.
    One {
        instances: Instances<'a>,
        listing: Listing<'a>,
        selection: Rc<Selection<'a>>,
    },
    Connection(Instances<'a>, Box<Connection<'a>>),
    Aggregate {
        instances: Instances<'a>,
        filter: Condition<'a>,
        summary: Summary<'a>,
    },
    Search(Box<Hits<'a>>),
    Entities(Entities<'a>),
    /// `_service`: each response key, and its text.
    Service(Vec<(&'a str, &'a str)>),
    Mutation(Mutation<'a>, Rc<Selection<'a>>),
}

impl<'a> Planner<'a> {
    pub(super) fn roots(&mut self, operation: &'a Operation) -> Planned<Vec<Root<'a>>> {
        let fields = self.fields(&[&operation.selection_set], &mut |_| true);
        let root = |field: Merged<'a>| {
            let kind = match self.root(operation, &field) {
                Err(error) if error.code == Code::BadArgument => RootKind::Refused(error),
                planned => planned?,
            };
            Ok(Root { key: field.key(), span: field.span(), kind, is_nullable: !field.first.ty().is_non_null() })
        };
        fields.into_iter().map(root).collect()
    }

    fn root(&mut self, operation: &'a Operation, field: &Merged<'a>) -> Planned<RootKind<'a>> {
        let kinds: &[Generated] = if operation.is_mutation() { &Generated::ALL_MUTATIONS } else { &Generated::QUERIES };
        let (kind, target) = match field.name() {
            "__typename" => return Ok(RootKind::TypeName(&operation.selection_set.ty)),
            "__schema" | "__type" => return Ok(RootKind::Introspection),
            "_node" => return self.one(self.scope.all_instances(), Link::Node, field),
            "node" if self.model.clients.relay => return self.one(self.scope.all_instances(), Link::Node, field),
            "_entities" if self.model.clients.federation => return self.entities(field).map(RootKind::Entities),
            "_service" if self.model.clients.federation => return self.service(field).map(RootKind::Service),
            name if self.inputs.schema.options.has_viewer
                && name == self.model.fixed_name(Space::Queries, "_viewer") =>
            {
                let user = self.scope.guard.and_then(|guard| guard.caller.user.clone());
                let listing = Listing {
                    filter: Condition::one_of(Vec::from_iter(user)),
                    ..Listing::everything(Accepts::Resources)
                };
                let selection = self.selection(field, Some(Link::Node))?;
                return Ok(RootKind::One { instances: self.scope.instances_of_any(|_| true), listing, selection });
            }
            name if name == self.model.fixed_name(Space::Queries, "_search") => {
                return Ok(RootKind::Search(Box::new(self.hits(None, field)?)));
            }
            name => (self.model.root_field(kinds, name))
                .or_else(|| self.model.root_field(&[Generated::RootSearch], name))
                .ok_or_else(|| unknown_field(name))?,
        };
        let (link, instances) = (Link::Type(target), self.scope.instances(target));
        Ok(match kind {
            Generated::RootById => self.one(instances, link, field)?,
            Generated::RootConnection => {
                RootKind::Connection(instances, Box::new(self.connection(target, field, false)?))
            }
            Generated::RootSearch => RootKind::Search(Box::new(self.hits(Some(target), field)?)),
            Generated::RootList => {
                let arguments = self.arguments(field)?;
                let (listing, window) = (self.listing(link, &arguments)?, self.window(&arguments)?);
                RootKind::List { instances, listing, window, selection: self.selection(field, Some(link))? }
            }
            Generated::RootAggregate => {
                let arguments = self.arguments(field)?;
                let filter = self.filter(link, &arguments)?;
                RootKind::Aggregate { instances, filter, summary: self.summary(target, field)? }
            }
            _ => {
                // A mutation returns the object type itself, and not its interface.
                let (arguments, exact) = (self.arguments(field)?, Concrete::Type(target));
                RootKind::Mutation(
                    self.mutation(kind, target, field, &arguments)?,
                    self.select_on(field, &[exact], exact)?,
                )
            }
        })
    }

    fn one(&mut self, instances: Instances<'a>, link: Link, field: &Merged<'a>) -> Planned<RootKind<'a>> {
        let arguments = self.arguments(field)?;
        let filter = match arguments.get("id") {
            Some(id) => Condition::one_of(self.ids(id, "id")?),
            None => self.filter(link, &arguments)?,
        };
        let listing = Listing { filter, ..Listing::everything(Accepts::Resources) };
        Ok(RootKind::One { instances, listing, selection: self.selection(field, Some(link))? })
    }
}
