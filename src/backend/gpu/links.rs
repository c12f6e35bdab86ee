//! Records the links' step of `src/links` as the body of `step_links` in `shaders/links.wgsl`.

use super::constants::snake_case;
use super::recorder::Value::{Known, Named};
use super::recorder::{Block, Bool, Declared, Float, Whole, record, write};
use crate::links::Work;
use crate::links::machine::{Form, Machine, Number};
use crate::lowering::Problem;
use crate::model::{Link, MAX_LINKS};

/// Loops over so few links are unrolled. Every index is then a constant, which keeps the arrays in registers.
const MAX_UNROLLED: usize = 3;
/// How many links an iteration of a loop with a short body takes. Lavapipe limits the iterations of all loops together.
pub const LINKS_AN_ITERATION: usize = 8;

pub fn step(problem: &Problem, double: bool) -> String {
    record(|| {
        let mut step = problem.link_step(Recorder { double });
        step.start();
        step.find_speeds();
        step.complete(Known(true));
    })
}

/// The name of the array that holds a row of working memory for all links.
pub fn array_of(row: Work) -> String {
    format!("link_{}", snake_case(row))
}

struct Recorder {
    double: bool,
}

/// Yields the indices inside the blocks, closes those, and yields the indices after them.
struct Loop {
    inside: std::vec::IntoIter<Whole>,
    /// The order is of no account, since all close at once.
    blocks: Vec<Block>,
    after: std::vec::IntoIter<usize>,
}

impl Loop {
    fn new(blocks: Vec<Block>, inside: Vec<Whole>, after: impl IntoIterator<Item = usize>) -> Self {
        Self { inside: inside.into_iter(), blocks, after: Vec::from_iter(after).into_iter() }
    }

    fn unrolled(indices: impl IntoIterator<Item = usize>) -> Self {
        Self::new(Vec::new(), Vec::new(), indices)
    }
}

impl Iterator for Loop {
    type Item = Whole;

    fn next(&mut self) -> Option<Whole> {
        self.inside.next().or_else(|| {
            self.blocks.clear();
            self.after.next().map(Known)
        })
    }
}

impl Machine for Recorder {
    type Number = Float;
    type Uniform = Float;
    type Index = Whole;
    type Variable = Declared;
    type Flag = Declared;
    type Branch = Option<Block>;

    fn is_double(&self) -> bool {
        self.double
    }

    fn table(&self, row: Whole) -> Float {
        Float::computed(format_args!("link_table({row})"))
    }

    fn scalar(&self, index: Whole) -> Float {
        Float::computed(format_args!("scalar({index})"))
    }

    /// The caller of `step_links` leaves out the runs that have ended.
    fn set_scalar(&mut self, index: Whole, value: Float) {
        self.overwrite_scalar(index, value);
    }

    fn overwrite_scalar(&mut self, index: Whole, value: Float) {
        write(format_args!("set_scalar({index}, {value});"));
    }

    fn work(&self, link: Whole, row: Work) -> Float {
        Float::computed(format_args!("{}[{link}]", array_of(row)))
    }

    fn set_work(&mut self, link: Whole, row: Work, value: Float) {
        write(format_args!("{}[{link}] = {value};", array_of(row)));
    }

    fn unit(&self) -> Float {
        Float::computed("unit_of_run()")
    }

    fn formula(&mut self, link: Whole, form: Form, [stroke, speed, way]: [Float; 3]) -> Float {
        let (function, time) = [("mean_of_formula", "middle"), ("value_of_formula", "end")][form as usize];
        Float::computed(format_args!("{function}({link}, vec3({stroke}, {speed}, {way}), {time})"))
    }

    fn each(links: &[Link], kind: impl Fn(&Link) -> bool) -> impl Iterator<Item = Whole> {
        let chosen = Vec::from_iter((0..links.len()).filter(|&link| kind(&links[link])));
        if links.len() <= MAX_UNROLLED || chosen.len() <= 1 {
            return Loop::unrolled(chosen);
        }
        let (all, link) = Block::counting(links.len(), 1);
        let some = Self::when(Self::is(links, link, kind)).flatten();
        Loop::new(some.into_iter().chain([all]).collect(), vec![link], [])
    }

    fn across(links: usize) -> impl Iterator<Item = Whole> {
        if links < 2 * LINKS_AN_ITERATION {
            return Loop::unrolled(0..links);
        }
        let whole = links - links % LINKS_AN_ITERATION;
        let (block, first) = Block::counting(whole, LINKS_AN_ITERATION);
        Loop::new(vec![block], (0..LINKS_AN_ITERATION).map(|next| first + next).collect(), whole..links)
    }

    fn repeat(times: usize) -> impl Iterator<Item = Whole> {
        if times <= 1 {
            return Loop::unrolled(0..times);
        }
        let (block, iteration) = Block::counting(times, 1);
        Loop::new(vec![block], vec![iteration], [])
    }

    fn breaks_if(truth: Bool) -> bool {
        write(format_args!("if {truth} {{ break; }}"));
        false
    }

    fn when(truth: Bool) -> Option<Option<Block>> {
        match truth {
            Known(holds) => holds.then_some(None),
            Named(name) => Some(Some(Block::open(format_args!("if {name}")))),
        }
    }

    fn is(links: &[Link], link: Whole, kind: impl Fn(&Link) -> bool) -> Bool {
        let answers = Vec::from_iter(links.iter().map(kind));
        match link {
            Known(link) => Known(answers[link]),
            _ if answers.iter().all(|&answer| answer == answers[0]) => Known(answers[0]),
            _ => {
                let mut words = [0u32; MAX_LINKS / 32];
                (0..links.len()).for_each(|link| words[link / 32] |= u32::from(answers[link]) << (link % 32));
                let [a, b, c, d] = words;
                Bool::computed(format_args!("is_among({link}, vec4({a}u, {b}u, {c}u, {d}u))"))
            }
        }
    }

    fn is_below(index: Whole, bound: usize) -> Bool {
        Bool::computed(format_args!("{index} < {bound}u"))
    }

    fn is_odd(index: Whole) -> Bool {
        Bool::computed(format_args!("{index} % 2u == 1u"))
    }

    fn any(mask: Bool) -> Bool {
        mask
    }

    fn in_all_lanes(truth: Bool) -> Bool {
        truth
    }

    fn choose(truth: Bool, yes: Float, no: Float) -> Float {
        Float::select(truth, yes, no)
    }

    fn uniform(index: Whole) -> Float {
        Float::computed(format_args!("real({index})"))
    }

    fn splat(value: Float) -> Float {
        value
    }
}
