//! The `auto` method: which method takes the next step.
//!
//! Ode45 is the hub. From there it tries ode23 while timers or events cut every step short, ode853 while steps run
//! free at a tight tolerance, and the stiff method while stability limits them. Each is judged after a round of
//! steps, and one that does not pay waits twice as long for its next try.

use crate::Method;
use crate::stored::stored_fields;

const ROUND: u64 = 8;
/// Ode853 does less work than ode45 for the same accuracy only below this tolerance.
const TIGHT_TOLERANCE: f64 = 5e-7;
/// Where the stability region of ode45 ends on the negative axis.
const STABILITY_LIMIT: f64 = 3.3;
const MAX_PATIENCE: f64 = 256.0;

#[derive(Clone, Debug)]
pub struct Selector {
    pub method: Method,
    /// Of the present round: the accepted steps, those of them that were cut short, the rejected ones, their length.
    steps: u64,
    cut: u64,
    rejected: u64,
    covered: f64,
    /// The rounds that the present method has completed.
    rounds: u64,
    /// How many steps of ode45 the stiff method has saved since it was chosen, less its own cost.
    saving: f64,
    /// The evidence of stiffness, in steps at the stability limit.
    evidence: f64,
    /// The latest step size times the dominant eigenvalue, for a step that costs as much as one of ode45.
    explicit_reach: f64,
    /// How many rounds of ode45 to wait before another explicit pair; how much more evidence to ask for.
    pair_patience: f64,
    stiff_patience: f64,
}

stored_fields!(Selector {
    method,
    steps,
    cut,
    rejected,
    covered,
    rounds,
    saving,
    evidence,
    explicit_reach,
    pair_patience,
    stiff_patience
});

impl Selector {
    pub fn new(method: Method) -> Self {
        Self {
            method: if method == Method::Auto { Method::Ode45 } else { method },
            steps: 0,
            cut: 0,
            rejected: 0,
            covered: 0.0,
            rounds: 0,
            saving: 0.0,
            evidence: 0.0,
            explicit_reach: 0.0,
            pair_patience: 1.0,
            stiff_patience: 1.0,
        }
    }

    #[inline]
    pub fn note_step(&mut self, length: f64) {
        self.steps += 1;
        self.covered += length;
    }

    /// The latest step ended early, or its end went unused.
    #[inline]
    pub fn note_cut(&mut self) {
        self.cut += 1;
    }

    #[inline]
    pub fn note_rejection(&mut self) {
        self.rejected += 1;
    }

    #[inline]
    pub fn wants_stiffness(&self) -> bool {
        matches!(self.method, Method::Ode45 | Method::Ode853) && (self.steps % 4 == 3 || self.explicit_reach > 2.0)
    }

    /// Takes the step size times the dominant eigenvalue. `cost` is that of a stiff step, in steps of ode45.
    pub fn note_stiffness(&mut self, product: f64, cost: f64) {
        self.explicit_reach = if self.method == Method::Ode853 { 0.5 * product } else { product };
        match self.explicit_reach {
            2.0.. => self.evidence += 1.0,
            // Accuracy limits the step, but perhaps only because a fast mode spoils the order.
            0.5.. => self.evidence += 1.0 / 16.0,
            _ => self.evidence *= 0.5,
        }
        if self.evidence >= cost.max(2.0) * self.stiff_patience {
            self.switch(Method::Stiff);
        }
    }

    #[inline]
    pub fn round_is_over(&self) -> bool {
        self.steps >= ROUND
    }

    /// Ends a round of an explicit pair, and returns a factor for the step size.
    pub fn judge_explicit(&mut self, tolerance: f64) -> f64 {
        self.rounds += 1;
        let (always_cut, seldom_cut) = (self.cut + 1 >= self.steps, 3 * self.cut <= self.steps);
        let may_try = self.rounds as f64 >= self.pair_patience;
        let (next, factor) = match self.method {
            Method::Ode45 if may_try && always_cut && self.rejected == 0 => (Method::Ode23, 1.0),
            Method::Ode45 if may_try && seldom_cut && tolerance < TIGHT_TOLERANCE => (Method::Ode853, 2.0),
            Method::Ode23 if 3 * self.cut < 2 * (self.steps + self.rejected) => (Method::Ode45, 2.0),
            // So many rejections mean a solution that is not smooth.
            Method::Ode853 if always_cut || self.rejected >= self.steps => (Method::Ode45, 0.5),
            same => (same, 1.0),
        };
        if next != self.method {
            if next == Method::Ode45 {
                self.pair_patience = next_patience(self.pair_patience, self.rounds > 2);
            }
            (self.method, self.rounds) = (next, 0);
        }
        self.start_round();
        factor
    }

    /// Ends a round of the stiff method, whose next step would be `step`, and returns the size of the next step.
    pub fn judge_stiff(&mut self, spectral_radius: f64, cost: f64, step: f64) -> f64 {
        let mean = self.covered / self.steps as f64;
        let growing = step > 3.0 * mean && self.cut == 0;
        let saving =
            self.covered * spectral_radius / self.explicit_reach.clamp(1.0, STABILITY_LIMIT) - cost * self.steps as f64;
        self.saving += saving;
        if !growing && saving < 0.0 {
            self.stiff_patience = next_patience(self.stiff_patience, self.saving > 0.0);
            self.explicit_reach = 0.0;
            self.switch(Method::Ode45);
            return step.min(0.9 * STABILITY_LIMIT / spectral_radius);
        }
        self.start_round();
        step
    }

    /// For an explicit step that has become too short to take.
    pub fn force_stiff(&mut self) {
        self.switch(Method::Stiff);
    }

    fn switch(&mut self, method: Method) {
        (self.method, self.rounds, self.evidence, self.saving) = (method, 0, 0.0, 0.0);
        self.start_round();
    }

    fn start_round(&mut self) {
        (self.steps, self.cut, self.rejected, self.covered) = (0, 0, 0, 0.0);
    }
}

fn next_patience(patience: f64, paid: bool) -> f64 {
    if paid { 1.0 } else { MAX_PATIENCE.min(2.0 * patience) }
}
