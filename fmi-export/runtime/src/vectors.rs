//! Operations on vectors that are usually tiny, where a call to the C library would cost more than the work.

#[inline(always)]
pub fn copy(to: &mut [f64], from: &[f64]) {
    match (to, from) {
        ([a], &[x]) => *a = x,
        ([a, b], &[x, y]) => [*a, *b] = [x, y],
        ([a, b, c], &[x, y, z]) => [*a, *b, *c] = [x, y, z],
        ([a, b, c, d], &[w, x, y, z]) => [*a, *b, *c, *d] = [w, x, y, z],
        (to, from) => to.copy_from_slice(from),
    }
}

#[inline(always)]
pub fn has_nan(values: &[f64]) -> bool {
    #[inline(never)]
    fn in_many(values: &[f64]) -> bool {
        values.iter().fold(false, |found, value| found | value.is_nan())
    }
    match values.len() {
        // One comparison tells whether either of two numbers is NaN.
        length @ (1 | 2) => values[0].partial_cmp(&values[length - 1]).is_none(),
        _ => in_many(values),
    }
}
