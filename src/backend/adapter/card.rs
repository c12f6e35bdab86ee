//! What tells one card from another.

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Card {
    pub api: String,
    /// The PCI ids of the maker and the model.
    pub vendor: u32,
    pub model: u32,
    pub pci_address: Option<String>,
    pub uuid: Option<String>,
}

impl Card {
    /// Whether two adapters are one card, seen through two interfaces or two drivers.
    pub fn is_same_as(&self, other: &Self) -> bool {
        match (&self.pci_address, &other.pci_address) {
            (Some(one), Some(other)) => one == other,
            // Nothing pairs up twin cards across interfaces, so a model is used through one interface alone.
            _ if self.api != other.api => (self.vendor, self.model) == (other.vendor, other.model),
            _ => self.uuid.is_some() && self.uuid == other.uuid,
        }
    }

    /// Whether `text` is the card's PCI address, or all or the start of its UUID as `nvidia-smi` writes it.
    pub fn is_called(&self, text: &str) -> bool {
        let text = text.to_lowercase();
        let numbers = |address: &str| {
            let fields = address.rsplit([':', '.']).map(|field| u32::from_str_radix(field, 16).ok());
            // The domain is often left out.
            fields.chain([Some(0)]).take(4).collect::<Option<Vec<_>>>()
        };
        let start = text.strip_prefix("gpu-").or((text.len() >= 8).then_some(&text)).filter(|start| !start.is_empty());
        self.pci_address.as_ref().is_some_and(|address| text.contains(':') && numbers(address) == numbers(&text))
            || self.uuid.as_ref().zip(start).is_some_and(|(uuid, start)| uuid.starts_with(start))
    }
}
