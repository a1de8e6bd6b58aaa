//! Why a run cannot go on, as data.

use zelus_solver as solver;

use crate::foreign::Fault;
use crate::unit::ZlSystem;

#[derive(Clone, Debug, PartialEq)]
pub enum Cause {
    Fault(Fault),
    /// An instant does not end, because this site keeps asking for another step.
    Cascade(u32),
    /// The same, because this guard keeps crossing under `-dzero`.
    CrossingCascade(usize),
    /// The same, because a timer's period is below the resolution of time.
    TimerCascade,
    /// The program called `exit` with a status other than 0.
    Exit(i64),
    /// A failure of integration, with the state or the guard at fault.
    Flow(solver::Cause, Option<usize>, Option<usize>),
    /// The same, in the assertion or the solver at this site.
    InnerFlow(solver::Cause, u32),
    /// The assertion at this site is violated. The text tells of its instance and of the values that it read.
    Violation(u32, String),
}

#[derive(Clone, Debug, PartialEq)]
pub struct Failure {
    pub time: f64,
    pub cause: Cause,
}

impl Failure {
    /// Boxed, so that the results of the hot paths stay one word.
    #[cold]
    pub fn new(time: f64, cause: Cause) -> Box<Self> {
        Box::new(Self { time, cause })
    }

    /// The failure of a submodel, whose states and guards are not the model's, as that of the site that holds it.
    pub fn inside(mut self: Box<Self>, site: u32) -> Box<Self> {
        if let Cause::Flow(cause, ..) = self.cause {
            self.cause = Cause::InnerFlow(cause, site);
        }
        self
    }

    pub fn message(&self, system: &ZlSystem, state_name: impl Fn(usize) -> String) -> String {
        let (time, model) = (self.time, system.model());
        let endless = format!("endless cascade of discrete steps at t = {time:?}");
        match self.cause {
            Cause::Fault(Fault { site, value }) => {
                let site = model.site(site);
                match site.rsplit_once("{}") {
                    Some((before, after)) => format!("{before}{value}{after} at t = {time:?}"),
                    None => format!("{site} at t = {time:?}"),
                }
            }
            Cause::Violation(site, ref report) => format!("{} at t = {time:?}{report}", model.site(site)),
            Cause::InnerFlow(cause, site) => {
                let site = model.site(site);
                format!(
                    "{}: {cause} at t = {time:?}, in the solver that runs here",
                    site.rsplit_once(": ").map_or("", |(place, _)| place)
                )
            }
            Cause::Cascade(site) => format!("{endless}: {}", model.site(site)),
            Cause::CrossingCascade(guard) => format!("{endless}: {}", system.guard_name(guard)),
            Cause::TimerCascade => format!("{endless}: a period is too short for the resolution of time"),
            Cause::Exit(status) => format!("the program called `exit {status}` at t = {time:?}"),
            Cause::Flow(cause, state, guard) => {
                let culprits = [guard.map(|guard| system.guard_name(guard)), state.map(state_name)];
                culprits
                    .into_iter()
                    .flatten()
                    .fold(format!("{cause} at t = {time:?}"), |text, culprit| text + ": " + &culprit)
            }
        }
    }
}
