//! Random discrete programs that are well typed, causal and initialised.
//!
//! A variable reads earlier ones at once and any through a delay, so the equations can be written in any order.

use fastrand::Rng;

#[derive(Clone, Copy, PartialEq)]
pub enum Ty {
    Int,
    Float,
    Bool,
}

const TYPES: [Ty; 3] = [Ty::Int, Ty::Float, Ty::Bool];

const PRELUDE: &str = "\
type order = Stay | Move of int * bool
let node total x = s where rec s = x + (0 fby s)
let node hold (take, x) = y where rec y = if take then x else (x fby y)
let node both (a, b) = (a fby b, b)
";

pub struct Program {
    /// For each variable, its type and its equations.
    variables: Vec<(Ty, Vec<String>)>,
}

struct Generator {
    random: Rng,
    types: Vec<Ty>,
    /// The variables below this number may be read at once.
    readable: usize,
    /// The loop index in scope, if any.
    index: Option<String>,
}

impl Program {
    pub fn new(seed: u64, size: usize) -> Self {
        let mut random = Rng::with_seed(seed);
        let types: Vec<Ty> = (0..size).map(|_| TYPES[random.usize(..3)]).collect();
        let mut generator = Generator { random, types: types.clone(), readable: 0, index: None };
        Self { variables: types.into_iter().enumerate().map(|(at, ty)| (ty, generator.equations(at))).collect() }
    }

    pub fn output_types(&self) -> impl Iterator<Item = Ty> {
        self.variables.iter().map(|(ty, _)| *ty)
    }

    /// With its equations in the order that `seed` chooses.
    pub fn text(&self, seed: u64) -> String {
        let mut equations: Vec<&str> =
            self.variables.iter().flat_map(|(_, equations)| equations).map(String::as_str).collect();
        Rng::with_seed(seed).shuffle(&mut equations);
        let outputs: Vec<String> = (0..self.variables.len()).map(|at| format!("v{at}")).collect();
        let head = format!("let node main ((n : int), (x : float), (b : bool)) = ({})", outputs.join(", "));
        format!("{PRELUDE}{head} where\n  rec {}\n", equations.join("\n  and "))
    }
}

impl Generator {
    fn equations(&mut self, at: usize) -> Vec<String> {
        self.readable = at;
        let (ty, v) = (self.types[at], format!("v{at}"));
        let mut fill = |template: &str| self.fill(&template.replace('@', &v), ty, 3);
        let mut choice = Rng::with_seed(fill("#I #F").bytes().map(u64::from).sum());
        let entry = if choice.bool() { "then" } else { "continue" };
        let templates: Vec<String> = match choice.u8(..12) {
            0 => vec!["init @ = #T".into(), "match #I mod 3 with 0 -> do @ = #T done | 1 -> do done | _ -> do @ = if #B then last @ else #T done end".into()],
            1 => vec!["init @ = #T".into(), "present (#B) -> do @ = #T done | (#B) on (#B) -> do @ = #T done end".into()],
            2 => vec!["reset @ = #T every (#B)".into()],
            3 => vec![format!("automaton A -> do @ = #T until (#B) {entry} B (#L) | B (p) -> do @ = if #B then p else #T until (#B) then A else (#B) {entry} B (@) end")],
            4 => vec![format!("automaton A -> do @ = #T unless (#B) {entry} B | B -> do @ = #T unless (#B) then A else (#B) then B end")],
            5 => vec!["next @ = #T init #T".into()],
            6 => vec!["present (#B) -> do emit s@ = #T done end".into(), "@ = (present s@(w) -> w else #T)".into()],
            7 | 8 => return self.with_loop(&v, ty),
            _ => vec!["@ = #T".into()],
        };
        templates.iter().map(|template| fill(template)).collect()
    }

    fn with_loop(&mut self, v: &str, ty: Ty) -> Vec<String> {
        let (last, start) = (self.random.usize(..10), self.expr(ty, 1));
        self.index = Some("i".into());
        let body = format!("e = #T and t{v} = if #B then last t{v} else e");
        let body = self.fill(&body, ty, 3);
        self.index = None;
        let element = format!("(abs (#I mod {}))", last + 1);
        let array = format!("[| (a{v} fby a{v}) with {element} = t{v} |]");
        vec![
            format!("forall i in 0 .. {last}, e out a{v} do {body} initialize last t{v} = {start} done"),
            self.fill(&format!("{v} = if #B then ({array}).({element}) else a{v}.({element})"), ty, 2),
        ]
    }

    /// Replaces `#I`, `#F`, `#B` and `#T` by expressions of type int, float, bool and `ty`, `#D` by one under a
    /// delay, and `#L` by a name or a literal.
    fn fill(&mut self, template: &str, ty: Ty, depth: usize) -> String {
        let mut pieces = template.split('#');
        let first = pieces.next().unwrap_or_default().to_string();
        pieces.fold(first, |text, piece| {
            let (readable, (mark, rest)) = (self.readable, piece.split_at(1));
            let depth = if mark == "L" { 0 } else { depth };
            if mark == "D" {
                self.readable = self.types.len();
            }
            let expr =
                self.expr(["I", "F", "B"].iter().position(|known| *known == mark).map_or(ty, |at| TYPES[at]), depth);
            self.readable = readable;
            text + &expr + rest
        })
    }

    fn expr(&mut self, ty: Ty, depth: usize) -> String {
        if depth == 0 || self.random.u8(..5) == 0 {
            return self.leaf(ty);
        }
        let general = [
            "(if #B then #T else #T)",
            "(#T fby #D)",
            "(#T -> pre #D)",
            "(hold (#B, #T))",
            "(fst (both (#T, #T)))",
            "(reset #T every (#B))",
            "(match (if #B then Stay else Move (#I, #B)) with Move (1, _) | Move (_, true) -> #T | _ -> #T end)",
            "(max #T #T)",
            "(let (p, q) = (#T, #B) in if q then p else #T)",
        ];
        let own: &[&str] = match ty {
            Ty::Int => &[
                "(#I + #I)",
                "(#I - #I)",
                "(#I * #I)",
                "(- #I)",
                "(let d = #I in if d = 0 then 0 else #I / d)",
                "(#I mod 7)",
                "(#I lsl #I)",
                "(#I asr #I)",
                "(#I lxor #I)",
                "(truncate #F)",
                "(total #I)",
                "(compare (#I, #B) (#I, #B))",
                "(String.length (string_of_float #F ^ string_of_int #I))",
            ],
            Ty::Float => &[
                "(#F +. #F)",
                "(#F -. #F)",
                "(#F *. #F)",
                "(#F /. #F)",
                "(float #I)",
                "(floor #F)",
                "(sqrt (abs_float #F))",
                "(min #F #F)",
            ],
            Ty::Bool => &[
                "(#B && #B)",
                "(#B || #B)",
                "(not #B)",
                "(#I < #I)",
                "(#F <= #F)",
                "(#I = #I)",
                "((#I, #F) > (#I, #F))",
                "(#B <> #B)",
            ],
        };
        let templates = if self.random.bool() { own } else { &general };
        let template = templates[self.random.usize(..templates.len())];
        self.fill(template, ty, depth - 1)
    }

    fn leaf(&mut self, ty: Ty) -> String {
        let variables: Vec<usize> = (0..self.readable).filter(|at| self.types[*at] == ty).collect();
        match (self.random.u8(..5), ty, &self.index) {
            (0..2, ..) if !variables.is_empty() => format!("v{}", variables[self.random.usize(..variables.len())]),
            (2, Ty::Int, Some(index)) => index.clone(),
            (2, Ty::Int, None) => ["max_int", "min_int", "(-1)", "3000000000"][self.random.usize(..4)].into(),
            (3, Ty::Int, _) => self.random.u8(..5).to_string(),
            (3, Ty::Float, _) => format!("{:?}", f64::from(self.random.u8(..9)) / 4.0),
            (3, Ty::Bool, _) => self.random.bool().to_string(),
            _ => ["n", "x", "b"][ty as usize].into(),
        }
    }
}
