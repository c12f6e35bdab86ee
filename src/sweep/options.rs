//! How a sweep is run, and how its caller follows it.

use crate::error::{Error, Result};
use crate::io::results::Contents;
use crate::model::Dtype;
use crate::{Adapter, Precision, Shard, Study};

/// Where the runs are solved.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Backend {
    /// A hardware GPU if a short probe finds it faster, and otherwise the CPU path, which also takes over if the GPU fails.
    #[default]
    Auto,
    /// The GPU path, on a software adapter if there is no other.
    Gpu,
    /// The CPU path.
    Cpu,
}

/// How a sweep is run. Start from [`Options::default`] and set what you need.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// Where the runs are solved.
    pub backend: Backend,
    /// The type in which the runs are stepped.
    pub precision: Precision,
    /// An index into [`adapters`](crate::adapters), a part of a name, a PCI address or a UUID. Several with commas
    /// between them, or `all`, share the batches. Giving any asks for the GPU path.
    pub adapter: Option<String>,
    /// The most runs to solve at once. On the GPU path it may be above the usual size. It never changes a result.
    pub batch: Option<usize>,
    /// Threads for the CPU path and the audit; by default one a core. It never changes a result.
    pub threads: Option<usize>,
    /// How many runs the audit repeats beside those with extreme values; by default 8. 0 turns it off.
    pub audit: Option<usize>,
    /// Start afresh whatever the folder holds. Only wavesweep's own files there are replaced.
    pub force: bool,
    /// Solve only this part of the runs. [`merge`](crate::merge) joins the parts.
    pub shard: Option<Shard>,
}

impl Options {
    pub(crate) fn contents(&self, study: &Study) -> Contents {
        Contents::new(study, if self.precision == Precision::F64 { Dtype::F64 } else { Dtype::F32 }, self.shard)
    }
}

/// Where a sweep runs and what it needs, known before it starts.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Setup {
    /// How many runs there are, in the shard if one is given.
    pub runs: u64,
    /// The unknowns along each axis.
    pub points: Vec<usize>,
    /// The GPU path's first adapter, or `None` for the CPU path.
    pub adapter: Option<Adapter>,
    /// All adapters that share the batches.
    pub adapters: Vec<Adapter>,
    /// The type in which the runs are stepped.
    pub precision: Precision,
    /// Threads for the CPU path and the audit.
    pub threads: usize,
    /// The vector instructions or the shaders' kernel, in words.
    pub tuning: String,
    /// The most runs that are solved at once.
    pub batch: usize,
    /// An estimate of the memory for the sweep's own data, on the host and the device together.
    pub memory_bytes: u64,
    /// An upper bound on the size of the results folder.
    pub disk_bytes: u64,
    /// Reasons to doubt the choice of adapters.
    pub warnings: Vec<String>,
}

/// Follows a sweep as it runs. Its methods are called from any thread, so they should be quick.
pub trait Monitor: Sync {
    /// The folder is ready and solving begins.
    fn started(&self, _setup: &Setup) {}

    /// The work done so far, counted in runs: 2.5 is two and a half runs. It includes earlier attempts.
    fn progressed(&self, _runs: f64) {}

    /// A warning that arises during the sweep. The [`Report`](crate::Report) repeats it.
    fn warned(&self, _warning: &str) {}

    /// All runs are written, and the audit begins.
    fn auditing(&self) {}

    /// Once this is true, the sweep saves its finished batches and fails with
    /// [`ErrorKind::Interrupted`](crate::ErrorKind::Interrupted).
    fn should_stop(&self) -> bool {
        false
    }
}

/// Follows nothing.
impl Monitor for () {}

pub fn carry_on(monitor: &dyn Monitor) -> Result<()> {
    if monitor.should_stop() { Err(Error::interrupted()) } else { Ok(()) }
}
