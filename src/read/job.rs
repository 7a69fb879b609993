//! A plan and the route that will carry it out.

use crate::Result;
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

impl Job {
    /// The summary that must come first, if it is an inspection whose range is not known. It takes the same route.
    pub fn range_job(&self) -> Result<Option<Self>> {
        Ok(self.plan.range_plan()?.map(|plan| Self { plan, ..*self }))
    }
}
