//! Systems made of closures, and the loop that a caller would write.

use zelus_solver::{Failure, Integrator, Method, Problem, Stop, System};

pub const METHODS: [Method; 5] = [Method::Auto, Method::Ode23, Method::Ode45, Method::Ode853, Method::Stiff];
pub const NEVER: f64 = f64::INFINITY;

type Function<'a> = Box<dyn Fn(f64, &[f64], &mut [f64]) + 'a>;
type Tangent<'a> = Box<dyn Fn(&[f64], &[f64], &mut [f64]) + 'a>;

pub struct Model<'a> {
    derivatives: Function<'a>,
    guards: Function<'a>,
    tangent: Option<Tangent<'a>>,
    pub evaluations: u64,
    pub guard_evaluations: u64,
    pub latest_time: f64,
}

impl<'a> Model<'a> {
    pub fn new(derivatives: impl Fn(f64, &[f64], &mut [f64]) + 'a) -> Self {
        Self {
            derivatives: Box::new(derivatives),
            guards: Box::new(|_, _, _| {}),
            tangent: None,
            evaluations: 0,
            guard_evaluations: 0,
            latest_time: f64::NEG_INFINITY,
        }
    }

    /// The only state is the time.
    pub fn clock(guard: impl Fn(f64) -> f64 + 'a) -> Self {
        Self::new(|_, _, dx| dx[0] = 1.0).with_guards(move |_, x, g| g[0] = guard(x[0]))
    }

    /// The height and the speed of a ball above a floor.
    pub fn ball(floor: f64) -> Self {
        Self::new(|_, x, dx| dx.copy_from_slice(&[x[1], -9.81])).with_guards(move |_, x, g| g[0] = floor - x[0])
    }

    pub fn van_der_pol(mu: f64) -> Self {
        Self::new(move |_, x, dx| dx.copy_from_slice(&[x[1], mu * (1.0 - x[0] * x[0]) * x[1] - x[0]]))
    }

    pub fn with_guards(self, guards: impl Fn(f64, &[f64], &mut [f64]) + 'a) -> Self {
        Self { guards: Box::new(guards), ..self }
    }

    pub fn with_tangent(self, tangent: impl Fn(&[f64], &[f64], &mut [f64]) + 'a) -> Self {
        Self { tangent: Some(Box::new(tangent)), ..self }
    }
}

impl System for Model<'_> {
    fn derivatives(&mut self, t: f64, x: &[f64], dx: &mut [f64]) -> bool {
        self.evaluations += 1;
        self.latest_time = self.latest_time.max(t);
        (self.derivatives)(t, x, dx);
        true
    }

    fn guards(&mut self, t: f64, x: &[f64], values: &mut [f64]) -> bool {
        self.guard_evaluations += 1;
        self.latest_time = self.latest_time.max(t);
        (self.guards)(t, x, values);
        true
    }

    fn tangent(&mut self, _: f64, x: &[f64], seed: &[f64], out: &mut [f64]) -> bool {
        self.tangent.as_ref().map(|tangent| tangent(x, seed, out)).is_some()
    }
}

pub fn problem(states: usize, guards: usize, method: Method, tolerance: f64) -> Problem<'static> {
    let mut problem = Problem::new(states, guards);
    (problem.method, problem.tolerance) = (method, tolerance);
    problem
}

pub fn start(problem: &Problem, state: &[f64]) -> Integrator {
    let mut integrator = Integrator::new(problem);
    integrator.restart(0.0, state);
    integrator
}

/// Goes to `stop` in equal parts, lets `react` change the state at each crossing, and returns their times.
pub fn simulate(
    integrator: &mut Integrator,
    system: &mut dyn System,
    stop: f64,
    parts: u32,
    mut react: impl FnMut(&[u8], &mut [f64]),
) -> Result<Vec<f64>, Failure> {
    let (from, mut times, mut state) = (integrator.time(), Vec::new(), integrator.state().to_vec());
    for part in 1..=parts {
        let target = if part == parts { stop } else { from + (stop - from) * f64::from(part) / f64::from(parts) };
        while integrator.advance(system, target, NEVER)? == Stop::Crossing {
            times.push(integrator.time());
            assert!(times.len() <= 1_000_000, "the events never end");
            state.copy_from_slice(integrator.state());
            react(integrator.crossed(), &mut state);
            integrator.restart(integrator.time(), &state);
        }
    }
    Ok(times)
}

#[track_caller]
pub fn assert_near(actual: f64, expected: f64, tolerance: f64) {
    assert!((actual - expected).abs() <= tolerance, "{actual} is not within {tolerance:e} of {expected}");
}
