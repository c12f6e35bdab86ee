//! Finds the machine's GPU adapters.

mod card;
mod choice;
#[cfg(feature = "gpu")]
pub mod discovery;
mod granted;

use card::Card;
pub use choice::{Choice, choose_adapters, granted_hardware};
#[cfg(feature = "gpu")]
pub use discovery::adapters;

/// A device that can run the GPU path.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Adapter {
    /// The index in [`adapters`], by which the adapter can be chosen.
    pub index: usize,
    /// The name that its driver gives it.
    pub name: String,
    /// The graphics interface: `vulkan`, `metal` or `dx12`.
    pub api: String,
    /// The driver's name and version.
    pub driver: String,
    /// Whether it is a program on the CPU, such as lavapipe.
    pub is_software: bool,
    /// Whether its shaders can compute in f64.
    pub has_f64: bool,
    /// Whether its shaders can compute in f16.
    pub has_f16: bool,
    /// The bytes in the largest buffer that a shader can use.
    pub largest_buffer: u64,
    /// The bytes of its own memory, if its driver tells.
    #[cfg(feature = "gpu")]
    pub(super) memory: Option<u64>,
    card: Card,
    #[cfg(feature = "gpu")]
    pub(super) handle: wgpu::Adapter,
}

/// Every adapter. There is none without the feature `gpu`.
#[cfg(not(feature = "gpu"))]
pub fn adapters() -> Vec<Adapter> {
    Vec::new()
}

impl Adapter {
    /// Where the card sits, as in `0000:41:00.0`, if its driver tells. It can be chosen by this.
    pub fn pci_address(&self) -> Option<&str> {
        self.card.pci_address.as_deref()
    }

    /// The card's UUID, if its driver tells. It can be chosen by this.
    pub fn uuid(&self) -> Option<&str> {
        self.card.uuid.as_deref()
    }

    fn is_same_as(&self, other: &Self) -> bool {
        let is_one_program = self.is_software && (&self.name, &self.driver) == (&other.name, &other.driver);
        self.index == other.index || is_one_program || self.card.is_same_as(&other.card)
    }

    fn answers_to(&self, wanted: &str) -> bool {
        // A larger number is more likely a card's model, as in 4090.
        if let Ok(index @ ..64) = wanted.parse::<usize>() {
            return index == self.index;
        }
        // Lavapipe reports the name of the rasteriser under it.
        self.card.is_called(wanted)
            || self.name.to_lowercase().contains(&wanted.to_lowercase().replace("lavapipe", "llvmpipe"))
    }
}
