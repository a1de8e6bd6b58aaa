//! From the name of a unit to its SI base units: `kg.m2/s2`, `J/(kg.K)`, `N*m`, `m/s^2`, `km/h`, `degC`.

use std::collections::BTreeSet;
use std::f64::consts::PI;

use zelus_fmi_standard::description::{BaseUnit, Unit};

use crate::interface::Interface;

/// The order of the exponents in a [`Quantity`].
const BASE: [&str; 8] = ["kg", "m", "s", "A", "K", "mol", "cd", "rad"];

/// Symbols that take a prefix: each is a multiple of a unit that is defined before it.
#[rustfmt::skip]
const METRIC: [(&str, f64, &str); 26] = [
    ("g", 1e-3, "kg"), ("Hz", 1.0, "1/s"), ("N", 1.0, "kg.m/s2"), ("Pa", 1.0, "N/m2"), ("J", 1.0, "N.m"),
    ("W", 1.0, "J/s"), ("C", 1.0, "A.s"), ("V", 1.0, "W/A"), ("F", 1.0, "C/V"), ("Ohm", 1.0, "V/A"),
    ("ohm", 1.0, "Ohm"), ("Ω", 1.0, "Ohm"), ("S", 1.0, "A/V"), ("Wb", 1.0, "V.s"), ("T", 1.0, "Wb/m2"),
    ("H", 1.0, "Wb/A"), ("sr", 1.0, "rad2"), ("lm", 1.0, "cd.sr"), ("lx", 1.0, "lm/m2"), ("l", 1e-3, "m3"),
    ("L", 1.0, "l"), ("bar", 1e5, "Pa"), ("Wh", 3600.0, "J"), ("Ah", 3600.0, "C"), ("Nm", 1.0, "N.m"),
    ("VA", 1.0, "W"),
];

#[rustfmt::skip]
const OTHERS: [(&str, f64, &str); 19] = [
    ("min", 60.0, "s"), ("h", 3600.0, "s"), ("d", 86400.0, "s"), ("t", 1e3, "kg"), ("%", 0.01, "1"),
    ("deg", PI / 180.0, "rad"), ("°", 1.0, "deg"), ("rev", 2.0 * PI, "rad"), ("rpm", 1.0, "rev/min"),
    ("degC", 1.0, "K"), ("°C", 1.0, "K"), ("degF", 5.0 / 9.0, "K"), ("°F", 1.0, "degF"), ("in", 0.0254, "m"),
    ("ft", 0.3048, "m"), ("mph", 0.44704, "m/s"), ("lb", 0.45359237, "kg"), ("psi", 6894.757293168361, "Pa"),
    ("atm", 101325.0, "Pa"),
];

#[rustfmt::skip]
const PREFIXES: [(&str, f64); 14] = [
    ("f", 1e-15), ("p", 1e-12), ("n", 1e-9), ("u", 1e-6), ("µ", 1e-6), ("μ", 1e-6), ("m", 1e-3), ("c", 1e-2),
    ("d", 1e-1), ("h", 1e2), ("k", 1e3), ("M", 1e6), ("G", 1e9), ("T", 1e12),
];

/// Bounds the recursion and the exponents.
const LONGEST_NAME: usize = 64;

/// Each unit that a variable has. One that cannot be understood is declared by its name alone.
pub(crate) fn definitions(interface: &Interface, warnings: &mut Vec<String>) -> Vec<Unit> {
    let names: BTreeSet<_> = interface.entries.iter().filter_map(|entry| entry.unit()).collect();
    let define = |name: String| {
        let base_unit = base_unit(&name);
        if base_unit.is_none() {
            warnings
                .push(format!("the unit {name:?} is not known, so importers will not be able to convert or check it"));
        }
        Unit { name, base_unit, ..Unit::default() }
    };
    names.into_iter().map(define).collect()
}

/// The unit of a derivative, if `unit` is known.
pub(crate) fn per_second(unit: &str) -> Option<String> {
    parse(unit)?;
    let rate = match unit.split_once('/') {
        None if unit == "s" => "1".to_owned(),
        None => format!("{unit}/s"),
        Some((above, "s")) => format!("{above}/s2"),
        Some((above, "s2" | "s^2")) => format!("{above}/s3"),
        Some(_) => format!("({unit})/s"),
    };
    parse(&rate).map(|_| rate)
}

fn base_unit(name: &str) -> Option<BaseUnit> {
    let Quantity { factor, exponents: [kg, m, s, a, k, mol, cd, rad] } = parse(name)?;
    // Inside a product, a temperature is a difference and has no offset.
    let offset = match name {
        "degC" | "°C" => Some(273.15),
        "degF" | "°F" => Some(459.67 * 5.0 / 9.0),
        _ => None,
    };
    Some(BaseUnit { kg, m, s, a, k, mol, cd, rad, factor: (factor != 1.0).then_some(factor), offset })
}

#[derive(Clone, Copy, Debug, PartialEq)]
struct Quantity {
    factor: f64,
    exponents: [i32; 8],
}

impl Quantity {
    const ONE: Self = Self { factor: 1.0, exponents: [0; 8] };

    fn scaled(self, factor: f64) -> Self {
        Self { factor: self.factor * factor, ..self }
    }

    /// `self` times `other` to the `power`.
    fn times(mut self, other: Self, power: i32) -> Option<Self> {
        for (exponent, added) in self.exponents.iter_mut().zip(other.exponents) {
            *exponent = exponent.checked_add(added.checked_mul(power)?)?;
        }
        let scale = other.factor.powi(power.checked_abs()?);
        self.factor = if power < 0 { self.factor / scale } else { self.factor * scale };
        self.factor.is_normal().then_some(self)
    }
}

fn parse(name: &str) -> Option<Quantity> {
    let mut rest = name.trim();
    let quantity = (name.len() <= LONGEST_NAME).then(|| product(&mut rest))??;
    rest.is_empty().then_some(quantity)
}

/// Factors joined by `.`, `*`, a space or `/`. A product after a `/` is ambiguous, and so not understood.
fn product(rest: &mut &str) -> Option<Quantity> {
    let (mut quantity, mut sign) = (Quantity::ONE, 1);
    loop {
        quantity = quantity.times(factor(rest)?, sign * exponent(rest)?)?;
        let after_spaces = rest.trim_start();
        if let Some(after) = after_spaces.strip_prefix('/') {
            (*rest, sign) = (after.trim_start(), -1);
        } else if after_spaces.is_empty() || after_spaces.starts_with(')') {
            *rest = after_spaces;
            return Some(quantity);
        } else if sign < 0 {
            return None;
        } else {
            *rest = after_spaces.strip_prefix(['.', '*', '·']).unwrap_or(after_spaces).trim_start();
        }
    }
}

fn factor(rest: &mut &str) -> Option<Quantity> {
    if let Some(inside) = rest.strip_prefix('(') {
        *rest = inside;
        let quantity = product(rest)?;
        *rest = rest.strip_prefix(')')?;
        return Some(quantity);
    }
    if let Some(after) = rest.strip_prefix('1').filter(|after| !after.starts_with(|next: char| next.is_ascii_digit())) {
        *rest = after;
        return Some(Quantity::ONE);
    }
    let end = rest.find(|next: char| !next.is_alphabetic() && !"%°".contains(next)).unwrap_or(rest.len());
    let symbol = &rest[..end];
    *rest = &rest[end..];
    let prefixed = |&(prefix, scale): &(&str, f64)| Some(metric(symbol.strip_prefix(prefix)?)?.scaled(scale));
    metric(symbol).or_else(|| defined(&OTHERS, symbol)).or_else(|| PREFIXES.iter().find_map(prefixed))
}

/// `2`, `^2`, `-1`, `²` or nothing.
fn exponent(rest: &mut &str) -> Option<i32> {
    for (superscript, power) in [('²', 2), ('³', 3)] {
        if let Some(after) = rest.strip_prefix(superscript) {
            *rest = after;
            return Some(power);
        }
    }
    let digits = rest.strip_prefix('^').unwrap_or(rest);
    let end = digits.find(|next: char| !next.is_ascii_digit() && next != '-').unwrap_or(digits.len());
    if end == 0 {
        return Some(1);
    }
    *rest = &digits[end..];
    digits[..end].parse::<i8>().ok().map(i32::from)
}

fn metric(symbol: &str) -> Option<Quantity> {
    match BASE.iter().position(|base| *base == symbol) {
        Some(index) => Some(Quantity { factor: 1.0, exponents: std::array::from_fn(|other| (other == index).into()) }),
        None => defined(&METRIC, symbol),
    }
}

fn defined(table: &[(&str, f64, &str)], symbol: &str) -> Option<Quantity> {
    let (_, factor, unit) = table.iter().find(|(known, ..)| *known == symbol)?;
    Some(parse(unit)?.scaled(*factor))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn units_have_their_si_definitions() {
        let expected = [
            ("m/s2", 1.0, [0, 1, -2, 0, 0, 0, 0, 0]),
            ("m * s^-2", 1.0, [0, 1, -2, 0, 0, 0, 0, 0]),
            ("J/(kg.K)", 1.0, [0, 2, -2, 0, -1, 0, 0, 0]),
            ("kOhm", 1e3, [1, 2, -3, -2, 0, 0, 0, 0]),
            ("uF", 1e-6, [-1, -2, 4, 2, 0, 0, 0, 0]),
            ("km/h", 1.0 / 3.6, [0, 1, -1, 0, 0, 0, 0, 0]),
            ("mm²", 1e-6, [0, 2, 0, 0, 0, 0, 0, 0]),
            ("rpm", PI / 30.0, [0, 0, -1, 0, 0, 0, 0, 1]),
            ("mol/l", 1e3, [0, -3, 0, 0, 0, 1, 0, 0]),
            ("min", 60.0, [0, 0, 1, 0, 0, 0, 0, 0]),
            ("1", 1.0, [0; 8]),
        ];
        for (name, factor, exponents) in expected {
            let quantity = parse(name).expect(name);
            assert_eq!(quantity.exponents, exponents, "{name}");
            assert!((quantity.factor / factor - 1.0).abs() < 1e-14, "{name}");
        }
        assert!(METRIC.iter().chain(&OTHERS).all(|(symbol, ..)| parse(symbol).is_some()));
    }

    #[test]
    fn only_a_lone_temperature_has_an_offset() {
        assert_eq!(base_unit("degC").unwrap().offset, Some(273.15));
        assert_eq!(base_unit("degC/s").unwrap().offset, None);
    }

    #[test]
    fn what_is_not_understood_is_not_guessed() {
        for name in ["", "furlong", "m/", "(m", "m)", "m^", "J/kg.K", "12", "m999", "((((((Tm99)99)99)99)99)99)99"] {
            assert_eq!(parse(name), None, "{name}");
        }
    }

    #[test]
    fn a_derivative_is_per_second() {
        let rates = ["m", "m/s", "s", "km/h", "apples"].map(per_second);
        assert_eq!(
            rates.each_ref().map(Option::as_deref),
            [Some("m/s"), Some("m/s2"), Some("1"), Some("(km/h)/s"), None]
        );
    }
}
