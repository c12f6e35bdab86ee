//! The columns of the summary.

use super::measure::Measure;

/// The columns between the parameters and the results. Every summary has them.
pub const STATUS_COLUMNS: [&str; 4] = ["status", "stopped_at", "steps", "error"];

/// A result of a run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Column {
    EnergyStart,
    EnergyEnd,
    DecayRate,
    Peak,
    SettlingTime,
    /// One of the model's measures, by its index.
    Measure(usize),
}

/// One of the columns that each link has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LinkColumn {
    Stroke,
    Force,
    Work,
}

impl LinkColumn {
    pub const ALL: [Self; 3] = [Self::Stroke, Self::Force, Self::Work];
}

impl Column {
    pub const BUILT_IN: [Self; 5] =
        [Self::EnergyStart, Self::EnergyEnd, Self::DecayRate, Self::Peak, Self::SettlingTime];

    pub fn name(self, measures: &[Measure]) -> &str {
        match self {
            Self::EnergyStart => "energy_start",
            Self::EnergyEnd => "energy_end",
            Self::DecayRate => "decay_rate",
            Self::Peak => "peak",
            Self::SettlingTime => "settling_time",
            Self::Measure(index) => &measures[index].name,
        }
    }

    /// Whether it is computed from the final state, and so is only as accurate as that.
    pub fn needs_final_state(self) -> bool {
        matches!(self, Self::EnergyEnd | Self::DecayRate)
    }

    /// The relative error that `tolerance` promises in this column, if any.
    pub fn promised(self, tolerance: f64, measures: &[Measure]) -> Option<f64> {
        match self {
            Self::EnergyStart | Self::EnergyEnd => None,
            Self::DecayRate => Some(1e-2),
            Self::SettlingTime => Some(tolerance.max(1e-3)),
            Self::Measure(index) if measures[index].time.is_a_time() => Some(tolerance.max(1e-3)),
            Self::Peak | Self::Measure(_) => Some(tolerance.max(1e-4)),
        }
    }
}
