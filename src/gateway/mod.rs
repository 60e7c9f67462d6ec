//! The library's front door.

mod answer;
mod build;
mod builder;
mod callers;
mod dump;
mod dynamic;
mod pace;
mod request;
mod routing;
mod sources;
mod subclasses;

use std::sync::Arc;

pub(crate) use self::dump::Dump;
pub(crate) use build::{open_sources, read_model};
pub use builder::GatewayBuilder;
use callers::Callers;
pub(crate) use request::{Delivery, Outcome};
pub use request::{Format, Request, Response};
pub(crate) use sources::{DataSource, Literals, watched_paths};
use subclasses::Subclasses;

use crate::graphql::Schema;
use crate::model::{Model, Routes};
use crate::readers::SchemaSource;
use crate::service::Service;
use crate::settings::Settings;
use crate::write::Writer;

/// A schema and the data behind it. Clones are cheap and share both.
#[derive(Clone)]
pub struct Gateway(pub(crate) Arc<GatewayState>);

pub(crate) struct GatewayState {
    pub model: Arc<Model>,
    pub schema: Schema,
    pub services: Vec<Arc<Service>>,
    pub routes: Routes,
    pub callers: Option<Callers>,
    /// Present with `--mutations`.
    pub writer: Option<Writer>,
    pub settings: Settings,
    /// What `services` were opened from, in the same order.
    pub sources: Vec<DataSource>,
    pub subclasses: Subclasses,
    /// Held while an endpoint is missed, since without `--watch` catching up must not take in files that have changed.
    pub kept_schema: Option<Arc<SchemaSource>>,
    /// Those of a gateway that the builder made; commands print theirs.
    pub notices: Vec<String>,
    pub paces: pace::Paces,
}
