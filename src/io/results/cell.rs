//! One value of the summary, and its text in `summary.csv`.

use std::fmt::{self, Write};
use std::sync::Arc;

use crate::task::{Outcome, Solved};

/// The name of each status of a run, in order.
pub const STATUSES: [&str; 3] = ["ok", "inexact", "diverged"];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    Ok,
    Inexact,
    Diverged,
}

impl Status {
    pub fn of(solved: &Solved) -> Self {
        match solved.outcome {
            Outcome::Diverged { .. } => Self::Diverged,
            _ if solved.is_inexact() => Self::Inexact,
            _ => Self::Ok,
        }
    }

    pub fn named(name: &str) -> Option<Self> {
        [Self::Ok, Self::Inexact, Self::Diverged].into_iter().find(|&status| STATUSES[status as usize] == name)
    }
}

/// A cell displays as its text without CSV's quotes. A number takes the fewest digits that read back as the same f64.
#[derive(Clone, Debug)]
pub enum Cell {
    Empty,
    Count(u64),
    Number(f64),
    Status(Status),
    /// A file's name, or text that wavesweep would have spelt another way. A thin pointer keeps a cell at 16 bytes.
    Text(Arc<String>),
}

impl Cell {
    /// The cell that displays as `text`. `scratch` saves an allocation for each cell.
    pub fn parse(text: &str, scratch: &mut String) -> Self {
        let typed = match text {
            "" => Some(Self::Empty),
            _ => text.parse().map(Self::Count).or_else(|_| text.parse().map(Self::Number)).ok(),
        };
        scratch.clear();
        let typed = typed.or_else(|| Status::named(text).map(Self::Status));
        typed
            .filter(|cell| write!(scratch, "{cell}").is_ok() && scratch == text)
            .unwrap_or_else(|| Self::Text(Arc::new(text.into())))
    }

    /// An empty cell is NaN.
    pub fn number(&self) -> Option<f64> {
        match self {
            Self::Empty => Some(f64::NAN),
            Self::Count(count) => Some(*count as f64),
            Self::Number(number) => Some(*number),
            Self::Status(_) => None,
            Self::Text(text) => text.parse().ok(),
        }
    }
}

impl fmt::Display for Cell {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Empty => Ok(()),
            Self::Count(count) => count.fmt(out),
            Self::Number(number) => out.write_str(zmij::Buffer::new().format(*number)),
            Self::Status(status) => out.write_str(STATUSES[*status as usize]),
            Self::Text(text) => out.write_str(text),
        }
    }
}
