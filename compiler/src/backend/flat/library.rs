//! The functions that flat equations may call, as the interpreter computes them.
//!
//! One whose name starts with `zl_` has a twin in `c/support.c`; the others are those of the C library.

use super::expr::Const::{self, Bool, Float, Int};
use super::expr::Scalar;

/// The longest string that a running model can hold, in bytes.
pub const STRING_CAPACITY: usize = 1023;

pub struct Function {
    pub name: &'static str,
    pub result: Scalar,
    pub apply: fn(&[Const]) -> Const,
}

impl PartialEq for Function {
    fn eq(&self, other: &Self) -> bool {
        self.name == other.name
    }
}

impl std::fmt::Debug for Function {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.write_str(self.name)
    }
}

macro_rules! functions {
    ($($item:ident = $name:literal -> $result:ident, $apply:expr;)*) => {
        $(pub static $item: Function = Function { name: $name, result: Scalar::$result, apply: $apply };)*
    };
}

functions! {
    SQRT = "sqrt" -> Float, |a| Float(a[0].float().sqrt());
    EXP = "exp" -> Float, |a| Float(a[0].float().exp());
    EXPM1 = "expm1" -> Float, |a| Float(a[0].float().exp_m1());
    LOG = "log" -> Float, |a| Float(a[0].float().ln());
    LOG1P = "log1p" -> Float, |a| Float(a[0].float().ln_1p());
    LOG10 = "log10" -> Float, |a| Float(a[0].float().log10());
    SIN = "sin" -> Float, |a| Float(a[0].float().sin());
    COS = "cos" -> Float, |a| Float(a[0].float().cos());
    TAN = "tan" -> Float, |a| Float(a[0].float().tan());
    ASIN = "asin" -> Float, |a| Float(a[0].float().asin());
    ACOS = "acos" -> Float, |a| Float(a[0].float().acos());
    ATAN = "atan" -> Float, |a| Float(a[0].float().atan());
    SINH = "sinh" -> Float, |a| Float(a[0].float().sinh());
    COSH = "cosh" -> Float, |a| Float(a[0].float().cosh());
    TANH = "tanh" -> Float, |a| Float(a[0].float().tanh());
    FABS = "fabs" -> Float, |a| Float(a[0].float().abs());
    FLOOR = "floor" -> Float, |a| Float(a[0].float().floor());
    CEIL = "ceil" -> Float, |a| Float(a[0].float().ceil());
    TRUNC = "trunc" -> Float, |a| Float(a[0].float().trunc());
    POW = "pow" -> Float, |a| Float(a[0].float().powf(a[1].float()));
    ATAN2 = "atan2" -> Float, |a| Float(a[0].float().atan2(a[1].float()));
    HYPOT = "hypot" -> Float, |a| Float(a[0].float().hypot(a[1].float()));
    FMOD = "fmod" -> Float, |a| Float(a[0].float() % a[1].float());
    COPYSIGN = "copysign" -> Float, |a| Float(a[0].float().copysign(a[1].float()));
    LDEXP = "zl_ldexp" -> Float, |a| Float(libm::ldexp(a[0].float(), a[1].int().clamp(-9999, 9999) as i32));
    EXPONENT = "zl_exponent" -> Int, |a| Int(libm::frexp(a[0].float()).1.into());
    TRUNCATE = "zl_truncate" -> Int, |a| Int(a[0].float() as i64);
    SCALE = "zl_scale" -> Float, |a| Float(if a[0].float() == 0.0 { 0.0 } else { a[0].float() * a[1].float() });

    LAND = "zl_land" -> Int, |a| Int(a[0].int() & a[1].int());
    LOR = "zl_lor" -> Int, |a| Int(a[0].int() | a[1].int());
    LXOR = "zl_lxor" -> Int, |a| Int(a[0].int() ^ a[1].int());
    LSL = "zl_lsl" -> Int, |a| Int(a[0].int().unbounded_shl(shift(&a[1])));
    LSR = "zl_lsr" -> Int, |a| Int((a[0].int() as u64).unbounded_shr(shift(&a[1])) as i64);
    ASR = "zl_asr" -> Int, |a| Int(a[0].int().unbounded_shr(shift(&a[1])));
    MIX = "zl_mix" -> Int, |a| Int(mix(a[0].int(), a[1].int()));

    LENGTH = "zl_length" -> Int, |a| Int(a[0].bytes().len() as i64);
    CHAR_AT = "zl_char_at" -> Int, |a| Int(a[0].bytes().get(a[1].int() as usize).map_or(0, |&byte| byte.into()));
    CONCAT = "zl_concat" -> String, |a| text([a[0].bytes(), a[1].bytes()].concat());
    SUBSTRING = "zl_substring" -> String,
        |a| text(a[0].bytes().iter().copied().skip(a[1].int() as usize).take(a[2].int().max(0) as usize));
    REPEAT = "zl_repeat" -> String, |a| text(std::iter::repeat_n(a[1].int() as u8, a[0].int().max(0) as usize));
    UPPERCASE = "zl_uppercase" -> String, |a| text(a[0].bytes().to_ascii_uppercase());
    LOWERCASE = "zl_lowercase" -> String, |a| text(a[0].bytes().to_ascii_lowercase());
    INT_TEXT = "zl_int_text" -> String, |a| Const::text(a[0].int().to_string());
    FLOAT_TEXT = "zl_float_text" -> String, |a| Const::text(float_text(a[0].float()));
    IS_INT = "zl_is_int" -> Bool, |a| Bool(parse::<i64>(&a[0]).is_some());
    PARSE_INT = "zl_parse_int" -> Int, |a| Int(parse(&a[0]).unwrap_or(0));
    IS_FLOAT = "zl_is_float" -> Bool, |a| Bool(parse::<f64>(&a[0]).is_some());
    PARSE_FLOAT = "zl_parse_float" -> Float, |a| Float(parse(&a[0]).unwrap_or(0.0));
}

/// A negative count shifts everything out, as a large one does.
fn shift(count: &Const) -> u32 {
    count.int().try_into().unwrap_or(u32::MAX)
}

/// Output number `counter` of the SplitMix64 generator (Steele, Lea and Flood, 2014) started from `seed`.
fn mix(seed: i64, counter: i64) -> i64 {
    let z = (seed as u64).wrapping_add((counter as u64).wrapping_add(1).wrapping_mul(0x9e37_79b9_7f4a_7c15));
    let z = (z ^ (z >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let z = (z ^ (z >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    (z ^ (z >> 31)) as i64
}

/// Cut where the C twin would cut it.
fn text(bytes: impl IntoIterator<Item = u8>) -> Const {
    Const::text(bytes.into_iter().take_while(|&byte| byte != 0).take(STRING_CAPACITY).collect::<Vec<u8>>())
}

fn parse<T: std::str::FromStr>(text: &Const) -> Option<T> {
    std::str::from_utf8(text.bytes()).ok()?.parse().ok()
}

/// As OCaml writes a float: C's `%.12g`, with a point added to what would look like an integer.
fn float_text(value: f64) -> String {
    let scientific = format!("{value:.11e}");
    let Some((digits, exponent)) = scientific.split_once('e') else { return scientific.to_lowercase() };
    let exponent: i32 = exponent.parse().unwrap_or(0);
    if (-4..12).contains(&exponent) {
        let fixed = format!("{value:.*}", (11 - exponent) as usize);
        if fixed.contains('.') { fixed.trim_end_matches('0').into() } else { fixed + "." }
    } else {
        format!("{}e{exponent:+03}", digits.trim_end_matches('0').trim_end_matches('.'))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn floats_are_written_as_printf_writes_them() {
        let cases = [(1.0, "1."), (0.1, "0.1"), (-2.5e-7, "-2.5e-07"), (1e12, "1e+12"), (1.0 / 3.0, "0.333333333333")];
        for (value, text) in cases.into_iter().chain([(1e11, "100000000000."), (f64::NAN, "nan"), (0.0, "0.")]) {
            assert_eq!(float_text(value), text);
        }
    }

    #[test]
    fn the_generator_gives_the_published_first_output_for_seed_zero() {
        assert_eq!(mix(0, 0) as u64, 0xe220_a839_7b1d_cdaf);
    }
}
