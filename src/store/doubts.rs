//! Reasons to doubt a sweep, in a form in which those of its shards can be joined.

use serde::{Deserialize, Serialize};

use super::done::Done;

/// In the order of the warnings.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Topic {
    Study,
    Rounding,
    Decay,
    FateByRounding,
    Step,
    FateBySteps,
    /// Its text follows the count of such runs.
    Inexact,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Doubt {
    topic: Topic,
    /// On each topic the heaviest is told, and of equals that of the first run.
    weight: f64,
    run: u64,
    text: String,
}

impl Doubt {
    pub fn new(topic: Topic, weight: f64, run: u64, text: String) -> Self {
        // JSON has no infinity.
        Self { topic, weight: weight.min(f64::MAX), run, text }
    }
}

pub fn warnings(mut doubts: Vec<Doubt>, done: &Done) -> Vec<String> {
    doubts.sort_by(|a, b| a.topic.cmp(&b.topic).then(b.weight.total_cmp(&a.weight)).then(a.run.cmp(&b.run)));
    doubts.dedup_by(|next, kept| match kept.topic {
        Topic::Study => next.text == kept.text,
        // Both have the same remedy.
        Topic::Rounding => matches!(next.topic, Topic::Rounding | Topic::Decay),
        topic => next.topic == topic,
    });
    let text = |doubt: Doubt| match doubt.topic {
        Topic::Inexact => format!("{} {}", done.inexact, doubt.text),
        _ => doubt.text,
    };
    let overflow = (done.overflowed > 0).then(|| {
        format!(
            "the fields of {} of the runs are too large for `dtype` and were stored as infinite. Choose a wider `dtype`.",
            done.overflowed
        )
    });
    doubts.into_iter().map(text).chain(overflow).collect()
}
