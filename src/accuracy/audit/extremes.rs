//! The runs with the lowest and the highest value of each column. The audit repeats them,
//! since users pick such runs, and an error tends to make a run extreme.

use serde::{Deserialize, Serialize};

/// For each column, (value, run) of its lowest and of its highest. Ties go to the lowest run.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Extremes(Vec<Option<[(f64, u64); 2]>>);

impl Extremes {
    /// Takes in the result columns of a run whose status is `ok`.
    pub fn see(&mut self, run: u64, values: impl Iterator<Item = Option<f64>>) {
        for (column, value) in values.enumerate() {
            self.add(column, value.filter(|value| value.is_finite()).map(|value| [(value, run); 2]));
        }
    }

    pub fn join(&mut self, other: &Self) {
        other.0.iter().enumerate().for_each(|(column, &both)| self.add(column, both));
    }

    fn add(&mut self, column: usize, both: Option<[(f64, u64); 2]>) {
        self.0.resize(self.0.len().max(column + 1), None);
        let Some([low, high]) = both else { return };
        let [lowest, highest] = self.0[column].get_or_insert([low, high]);
        if low < *lowest {
            *lowest = low;
        }
        if (-high.0, high.1) < (-highest.0, highest.1) {
            *highest = high;
        }
    }

    pub fn runs(&self) -> impl Iterator<Item = u64> {
        self.0.iter().flatten().flatten().map(|extreme| extreme.1)
    }
}
