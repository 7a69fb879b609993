//! A plan and the route that will carry it out.

use crate::plan::Plan;
use crate::request::options::Route;
use crate::route::caps::Caps;

#[derive(Debug)]
pub(crate) struct Job {
    pub plan: Plan,
    /// Never `Auto`.
    pub route: Route,
    /// What the route was chosen with.
    pub caps: Caps,
    pub copies_row_by_row: bool,
}
