//! The guards as functions of the offset into the latest step.

use crate::numeric::Largest;
use crate::span::Span;
use crate::stored::Scratch;
use crate::{Cause, Failure, Pattern, Problem, System};

#[derive(Clone, Debug)]
pub struct Instruments {
    /// The starts and the states of [`Problem::guard_reads`].
    reads: Option<std::sync::Arc<(Vec<u32>, Vec<u32>)>>,
    point: Scratch,
    values: Scratch,
}

impl Instruments {
    pub fn new(problem: &Problem) -> Self {
        Self {
            reads: problem.guard_reads.map(|reads| (reads.starts.to_vec(), reads.states.to_vec()).into()),
            point: Scratch::new(if problem.guards == 0 { 0 } else { problem.states }),
            values: Scratch::new(problem.guards),
        }
    }
}

pub struct Probe<'a> {
    pub system: &'a mut dyn System,
    pub span: &'a Span,
    pub instruments: &'a mut Instruments,
    /// The size, at the start of the step, of the times that the guards may be computed from.
    pub age: f64,
}

impl Probe<'_> {
    /// Offsets this close are the same instant, as far as the guards can tell.
    #[inline]
    pub fn slack(&self, offset: f64) -> f64 {
        slack(self.age, offset)
    }

    /// False outside the domain.
    #[inline]
    pub fn all(&mut self, offset: f64, values: &mut [f64]) -> bool {
        let point = if offset == self.span.length() {
            &self.span.last
        } else {
            self.span.interpolate(offset, &mut self.instruments.point);
            &*self.instruments.point
        };
        self.system.guards(self.span.time(offset), point, values)
    }

    /// Like [`Self::all`], but a NaN is a failure too.
    pub fn all_defined(&mut self, offset: f64, values: &mut [f64]) -> Result<(), Failure> {
        let defined = self.all(offset, values);
        check(self.span.time(offset), defined, values)
    }

    /// NaN outside the domain.
    pub fn one(&mut self, offset: f64, guard: usize) -> f64 {
        let (span, point) = (self.span, &mut self.instruments.point[..]);
        if let Some((starts, states)) = self.instruments.reads.as_deref() {
            let reads = Pattern { starts, states }.row(guard);
            if 4 * reads.len() <= point.len() {
                reads.iter().for_each(|&i| point[i as usize] = span.interpolate_one(offset, i as usize));
                if let Some(value) = self.system.guard(span.time(offset), point, guard) {
                    return value;
                }
            }
        }
        span.interpolate(offset, point);
        self.at_point(span.time(offset), guard)
    }

    /// Like [`Self::one`], on the tangent to the solution at the start of the step.
    pub fn one_on_tangent(&mut self, offset: f64, guard: usize) -> f64 {
        self.span.follow_tangent(offset, &mut self.instruments.point);
        self.at_point(self.span.time(offset), guard)
    }

    fn at_point(&mut self, time: f64, guard: usize) -> f64 {
        let Instruments { point, values, .. } = self.instruments;
        let one = if values.len() > 1 { self.system.guard(time, point, guard) } else { None };
        one.unwrap_or_else(|| if self.system.guards(time, point, values) { values[guard] } else { f64::NAN })
    }
}

#[inline]
pub fn slack(age: f64, offset: f64) -> f64 {
    8.0 * f64::EPSILON * (age + offset) + 1e-300
}

#[inline]
pub fn check(time: f64, defined: bool, values: &[f64]) -> Result<(), Failure> {
    if !defined {
        return Err(Failure::new(time, Cause::Domain));
    }
    if !Largest::of(values).is_nan() {
        return Ok(());
    }
    Err(Failure { guard: values.iter().position(|value| value.is_nan()), ..Failure::new(time, Cause::NotANumber) })
}
