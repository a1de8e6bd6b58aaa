//! Gets and sets variables by value reference.

use core::ffi::CStr;

use super::error::refuse;
use super::model_exchange::indicator;
use super::modes::*;
use super::{Instance, Interface, Outcome};
use crate::foreign::{Place, Quantity, Role, Type};
use crate::hybrid::Jump;
use crate::unit::ZlVariable;

/// A C type through which variables are read and written.
pub trait Scalar: Copy {
    /// `Int` stands for enumerations too.
    const TYPE: Type;

    /// `None` if the value does not fit.
    fn from_word(word: u64) -> Option<Self>;

    fn to_word(self) -> u64;
}

impl Scalar for f64 {
    const TYPE: Type = Type::Float;

    fn from_word(word: u64) -> Option<Self> {
        Some(Self::from_bits(word))
    }

    fn to_word(self) -> u64 {
        self.to_bits()
    }
}

macro_rules! integers {
    ($($type:ty),+) => {$(
        impl Scalar for $type {
            const TYPE: Type = Type::Int;

            fn from_word(word: u64) -> Option<Self> {
                Self::try_from(word.cast_signed()).ok()
            }

            fn to_word(self) -> u64 {
                i64::from(self).cast_unsigned()
            }
        }
    )+};
}

integers!(i32, i64);

/// A C Boolean, where any value but 0 is true.
#[derive(Clone, Copy)]
#[repr(transparent)]
pub struct Truth<T>(T);

impl<T: Copy + PartialEq + From<bool>> Scalar for Truth<T> {
    const TYPE: Type = Type::Bool;

    fn from_word(word: u64) -> Option<Self> {
        Some(Self((word != 0).into()))
    }

    fn to_word(self) -> u64 {
        (self.0 != false.into()).into()
    }
}

fn type_name(ty: Type) -> &'static str {
    match ty {
        Type::Float => "a 64-bit float",
        Type::Int => "an integer (Integer in FMI 2.0, Int64 in 3.0)",
        Type::Bool => "a Boolean",
        Type::String => "a string",
        Type::Enumeration => "an enumeration (Integer in FMI 2.0, Int64 in 3.0)",
    }
}

/// What the importer adds to the model's value.
fn base(variable: &ZlVariable) -> u64 {
    (variable.ty() == Type::Enumeration).into()
}

fn is_written_by_importer(variable: &ZlVariable) -> bool {
    !matches!(variable.role(), Role::Computed | Role::StatePort)
}

impl Instance {
    /// The variable of a value reference, which must have this type, and the first element that it stands for.
    #[inline(always)]
    pub(super) fn variable(&self, reference: u32, ty: Option<Type>) -> Outcome<(&'static ZlVariable, usize)> {
        let Some((variable, first)) = self.unit.find(reference) else {
            refuse!("no variable has the value reference {reference}");
        };
        let own = variable.ty();
        if ty != Some(own) && (ty, own) != (Some(Type::Int), Type::Enumeration) {
            refuse!("{} (value reference {reference}) is {}", variable.name(first), type_name(own));
        }
        Ok((variable, first))
    }

    /// Checks that the references are of this type, and stand for `count` values.
    #[inline]
    pub(super) fn check_references(&self, references: &[u32], ty: Type, count: usize) -> Outcome {
        let mut needed = 0;
        for &reference in references {
            needed += self.variable(reference, Some(ty))?.0.width as usize;
        }
        if needed != count {
            refuse!("{count} values are given for {needed} elements of {}", self.names(references));
        }
        Ok(())
    }

    /// Names the variables of a call in a message.
    #[cold]
    pub fn names(&self, references: &[u32]) -> String {
        let name = |&reference: &u32| {
            self.unit.find(reference).map_or(format!("value reference {reference}"), |(variable, at)| variable.name(at))
        };
        match references {
            [] => "no variable".into(),
            [only] => name(only),
            [first, rest @ ..] => format!("{} and {} more", name(first), rest.len()),
        }
    }

    /// For the types of which the model has no variable.
    pub fn refuse_any(&self, references: &[u32]) -> Outcome {
        references.iter().try_for_each(|&reference| self.variable(reference, None).map(drop))
    }

    #[inline]
    fn allow_get(&self) -> Outcome {
        if self.strict && self.state.set_since_step && self.state.mode == Mode::Step {
            refuse!("a variable cannot be read after one was set, until the next step");
        }
        Ok(())
    }

    /// Computes what [`Self::word`] needs for this variable.
    #[inline(always)]
    fn prepare(&mut self, variable: &ZlVariable) -> Outcome {
        match variable.place() {
            Place::Time => Ok(()),
            _ if is_written_by_importer(variable) || self.start_word(variable).is_some() => Ok(()),
            Place::Memory | Place::States => self.update_view(),
            Place::Results => self.compute(Quantity::Results),
            Place::Derivatives => self.compute(Quantity::Derivatives),
            Place::Indicators => self.compute(Quantity::Guards),
        }
    }

    /// Where the start value of a state is, for as long as that stands for the state.
    #[inline]
    pub(super) fn start_word(&self, variable: &ZlVariable) -> Option<usize> {
        if self.hybrid().has_started() { None } else { variable.start_word() }
    }

    #[inline(always)]
    fn word(&self, variable: &ZlVariable, index: usize) -> u64 {
        if let Some(start_word) = self.start_word(variable) {
            return self.hybrid().memory[start_word + index];
        }
        let at = variable.offset + index;
        let left_limits = if variable.role() == Role::StatePort { self.view().left_limits() } else { None };
        let value = match (variable.place(), left_limits) {
            (Place::Memory, _) if is_written_by_importer(variable) => return self.hybrid().written(at),
            (Place::Memory, _) => return self.view().memory[at],
            (Place::States, Some((states, _))) => states[at],
            (Place::States, None) => self.view().states[at],
            (Place::Results, Some((_, results))) => results[at],
            (Place::Results, None) => self.readings.vector(Quantity::Results)[at],
            (Place::Derivatives, _) => self.readings.vector(Quantity::Derivatives)[at],
            (Place::Indicators, _) => indicator(self.readings.vector(Quantity::Guards)[at]),
            (Place::Time, _) => self.state.time,
        };
        value.to_bits()
    }

    /// The value of a scalar that only has to be looked up, as most have between two steps.
    #[inline(always)]
    fn look_up<T: Scalar>(&self, reference: u32) -> Option<T> {
        let (variable, element) = self.unit.find(reference)?;
        if variable.width != 1 || variable.ty() != T::TYPE || variable.role() == Role::StatePort {
            return None;
        }
        let at = variable.offset + element;
        T::from_word(match variable.place() {
            Place::States => self.hybrid().states.get(at)?.to_bits(),
            Place::Results => self.readings.known(Quantity::Results)?.get(at)?.to_bits(),
            Place::Memory => *self.hybrid().memory.get(at)?,
            _ => return None,
        })
    }

    #[inline(always)]
    pub fn get<T: Scalar>(&mut self, mut references: &[u32], mut values: &mut [T]) -> Outcome {
        if references.len() == values.len() && self.hybrid().has_started() && !self.hybrid().has_jumps() && !self.strict
        {
            while let Some(value) = references.first().and_then(|&reference| self.look_up(reference)) {
                values[0] = value;
                (references, values) = (&references[1..], &mut values[1..]);
            }
            if references.is_empty() {
                return Ok(());
            }
        }
        self.get_any(references, values)
    }

    #[inline(never)]
    fn get_any<T: Scalar>(&mut self, references: &[u32], values: &mut [T]) -> Outcome {
        self.allow_get()?;
        let (count, mut values) = (values.len(), values.iter_mut());
        for &reference in references {
            let (variable, first) = self.variable(reference, Some(T::TYPE))?;
            self.prepare(variable)?;
            for element in first..first + variable.width as usize {
                let word = self.word(variable, element).wrapping_add(base(variable));
                match (values.next(), T::from_word(word)) {
                    (Some(place), Some(value)) => *place = value,
                    (None, _) => return self.check_references(references, T::TYPE, count),
                    (_, None) => refuse!(
                        "{} is {} at t = {:?}, which does not fit the 32 bits of an Integer; FMI 3.0 has 64",
                        variable.name(element),
                        word.cast_signed(),
                        self.state.time
                    ),
                }
            }
        }
        if values.len() == 0 { Ok(()) } else { self.check_references(references, T::TYPE, count) }
    }

    /// Gives the strings end to end, each with its NUL.
    pub fn get_strings(&mut self, references: &[u32], count: usize, text: &mut Vec<u8>) -> Outcome {
        self.allow_get()?;
        self.check_references(references, Type::String, count)?;
        let words = self.unit.system.model().string_words;
        text.clear();
        for &reference in references {
            let (variable, first) = self.variable(reference, Some(Type::String))?;
            self.prepare(variable)?;
            for element in first..first + variable.width as usize {
                text.extend(self.string(variable, element, words));
                text.push(0);
            }
        }
        Ok(())
    }

    fn string(&self, variable: &ZlVariable, element: usize, words: usize) -> impl Iterator<Item = u8> {
        let words = element * words..(element + 1) * words;
        words.flat_map(move |index| self.word(variable, index).to_ne_bytes()).take_while(|&byte| byte != 0)
    }

    /// Whether the variable may be given a value now. `changes` tells if that differs from its present one.
    #[inline(always)]
    fn allow_set(&self, variable: &ZlVariable, element: usize, changes: impl FnOnce() -> bool) -> Outcome {
        let integrated = variable.state().is_some() && self.options.interface == Interface::ModelExchange;
        let (what, legal, tolerated) = match variable.role() {
            Role::ContinuousInput if self.sampling.is_some() => return Ok(()),
            Role::ContinuousInput => ("an input", STARTING | RUNNING, 0),
            Role::DiscreteInput => ("a discrete input", STARTING | EVENT | STEP, CONTINUOUS),
            Role::TunableParameter => ("a tunable parameter", STARTING | EVENT | STEP, CONTINUOUS),
            Role::FixedParameter => ("a fixed parameter", STARTING, if changes() { 0 } else { RUNNING }),
            _ if variable.start_word().is_some() || integrated => {
                let before = if variable.start_word().is_some() { STARTING } else { 0 };
                ("a state", before | if integrated { EVENT | CONTINUOUS } else { 0 }, 0)
            }
            _ => refuse!("{} is computed by the model, and cannot be set", variable.name(element)),
        };
        if !self.is_allowed(legal, tolerated) {
            refuse!("{} is {what}, and cannot be set {}", variable.name(element), self.state.mode.phrase());
        }
        Ok(())
    }

    /// Inputs may stray past their bounds, as another unit's numerical error takes them. An enumeration may not.
    #[inline(always)]
    fn check_bounds(&self, variable: &ZlVariable, element: usize, word: u64) -> Outcome {
        let is_parameter = matches!(variable.role(), Role::FixedParameter | Role::TunableParameter);
        let is_bounded = is_parameter || self.start_word(variable).is_some();
        let value = match variable.ty() {
            Type::Float if is_bounded => f64::from_bits(word),
            Type::Int if is_bounded => word.cast_signed() as f64,
            Type::Enumeration => word.cast_signed() as f64,
            _ => return Ok(()),
        };
        let (min, max) = (variable.min, variable.max);
        if !(min..=max).contains(&value) {
            refuse!("{} cannot be {value}: it must be from {min} to {max}", variable.name(element));
        }
        Ok(())
    }

    #[inline(always)]
    fn write(&mut self, variable: &ZlVariable, index: usize, word: u64) {
        let (at, value) = (variable.offset + index, f64::from_bits(word));
        let kind = match (variable.role(), self.start_word(variable), variable.state()) {
            (Role::ContinuousInput, ..) => return self.write_continuous_input(at, value),
            (Role::DiscreteInput, ..) => Jump::Discrete,
            (Role::FixedParameter | Role::TunableParameter, ..) => Jump::Parameter,
            (_, Some(start_word), _) => return self.hybrid_mut().memory[start_word + index] = word,
            (_, None, state) => {
                return state.into_iter().for_each(|state| self.hybrid_mut().states[state + index] = value);
            }
        };
        self.hybrid_mut().write(at, word, kind);
    }

    #[inline(always)]
    fn write_continuous_input(&mut self, word: usize, value: f64) {
        let present = f64::from_bits(self.hybrid().memory[word]);
        if let Some(node) = self.sampling {
            self.state.inputs.sample(word, present, node, value);
        } else if self.state.mode == Mode::Continuous {
            self.hybrid_mut().memory[word] = value.to_bits();
            if let Some(accumulation) = self.state.accumulation.as_mut().filter(|_| value != present) {
                accumulation.note_flowing_input();
            }
        } else {
            // An input that has followed its derivatives to this value, but for rounding, does not jump.
            let goes_on = self.state.inputs.contains(word) && self.hybrid().has_started();
            let same = goes_on && (value - present).abs() <= 8.0 * f64::EPSILON * present.abs();
            self.hybrid_mut().write(word, if same { present } else { value }.to_bits(), Jump::Continuous);
        }
    }

    /// Sets all the values or none.
    pub fn set<T: Scalar>(&mut self, references: &[u32], values: &[T]) -> Outcome {
        let mut rest = values;
        for &reference in references {
            let (variable, first) = self.variable(reference, Some(T::TYPE))?;
            let Some(own) = rest.split_off(..variable.width as usize) else {
                return self.check_references(references, T::TYPE, values.len());
            };
            for (element, value) in (first..).zip(own) {
                let word = value.to_word();
                self.allow_set(variable, element, || {
                    self.word(variable, element).wrapping_add(base(variable)) != word
                })?;
                self.check_bounds(variable, element, word)?;
            }
        }
        if !rest.is_empty() {
            return self.check_references(references, T::TYPE, values.len());
        }
        let (unit, mut rest) = (self.unit, values.iter());
        for (variable, first) in references.iter().filter_map(|&reference| unit.find(reference)) {
            for (element, value) in (first..first + variable.width as usize).zip(&mut rest) {
                self.write(variable, element, value.to_word().wrapping_sub(base(variable)));
            }
        }
        self.state.set_since_step |= !values.is_empty();
        Ok(())
    }

    /// Sets all the values or none.
    pub fn set_strings(&mut self, references: &[u32], values: &[&CStr]) -> Outcome {
        self.check_references(references, Type::String, values.len())?;
        let words = self.unit.system.model().string_words;
        for commits in [false, true] {
            let mut values = values.iter().map(|value| value.to_bytes());
            for &reference in references {
                let (variable, first) = self.variable(reference, Some(Type::String))?;
                for (element, text) in (first..first + variable.width as usize).zip(&mut values) {
                    if commits {
                        for index in 0..words {
                            let bytes = std::array::from_fn(|byte| text.get(8 * index + byte).copied().unwrap_or(0));
                            self.write(variable, element * words + index, u64::from_ne_bytes(bytes));
                        }
                        continue;
                    }
                    self.allow_set(variable, element, || {
                        self.string(variable, element, words).ne(text.iter().copied())
                    })?;
                    if text.len() >= 8 * words {
                        refuse!("{} holds at most {} bytes, not {}", variable.name(element), 8 * words - 1, text.len());
                    }
                }
            }
        }
        self.state.set_since_step |= !values.is_empty();
        Ok(())
    }
}
