//! Mutations of Zélus programs.

// Changed bytes rarely get past the parser, so most mutations put one word or phrase of the program for another.
libfuzzer_sys::fuzz_mutator!(|data: &mut [u8], size: usize, max_size: usize, seed: u32| {
    let mut state = u64::from(seed);
    let mut below = |bound: usize| {
        state = state.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        (state >> 33) as usize % bound
    };
    let pieces = pieces(&data[..size]);
    if pieces.is_empty() || below(4) == 0 {
        return libfuzzer_sys::fuzzer_mutate(data, size, max_size);
    }
    let (old, other) = (pieces[below(pieces.len())].clone(), pieces[below(pieces.len())].clone());
    let [this, that] = [&old, &other].map(|piece| String::from_utf8_lossy(&data[piece.clone()]).into_owned());
    let template = if below(2) == 0 { "B" } else { TEMPLATES[below(TEMPLATES.len())] };
    let new: String = template.split('A').map(|part| part.replace('B', &that)).collect::<Vec<_>>().join(&this);
    let mutated = [&data[..old.start], new.as_bytes(), &data[old.end..size]].concat();
    let length = mutated.len().min(max_size);
    data[..length].copy_from_slice(&mutated[..length]);
    length
});

/// `A` is the piece that is replaced, and `B` another one.
const TEMPLATES: [&str; 22] = [
    "(A, B)",
    "(A B)",
    "(A fby B)",
    "(B -> A)",
    "(pre A)",
    "(last A)",
    "(A = B)",
    "(A : int[B])",
    "(A.(B))",
    "[| A | B |]",
    "(A{0 .. B})",
    "(fst (A, B))",
    "(run A B)",
    "(if B then A else A)",
    "(match B with _ -> A)",
    "(present B -> A init A)",
    "(reset A every B)",
    "(automaton S -> do A until B then S)",
    "(let rec t = A in t)",
    "(let forall i in 0 .. B, y out t do y = A done in t.(0))",
    "(local t default B with max do t += A in t)",
    "(assert (B = B); A)",
];

/// Where the words, numbers and parenthesised phrases are.
fn pieces(text: &[u8]) -> Vec<std::ops::Range<usize>> {
    let is_word = |byte: &u8| byte.is_ascii_alphanumeric() || b"_.'".contains(byte);
    let (mut pieces, mut open, mut at) = (Vec::new(), Vec::new(), 0);
    for run in text.chunk_by(|a, b| is_word(a) && is_word(b)) {
        match run[0] {
            b'(' => open.push(at),
            b')' => pieces.extend(open.pop().map(|start| start..at + 1)),
            first if first.is_ascii_alphanumeric() => pieces.push(at..at + run.len()),
            _ => {}
        }
        at += run.len();
    }
    pieces
}
