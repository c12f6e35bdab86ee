//! The cards that a scheduler gave this job. It says so in variables that Vulkan and wgpu ignore.

use super::card::Card;

const NVIDIA: u32 = 0x10de;
/// Each variable with the maker of the cards that it counts. A later one picks among what an earlier one left.
const VARIABLES: [(&str, u32); 4] = [
    ("CUDA_VISIBLE_DEVICES", NVIDIA),
    ("ROCR_VISIBLE_DEVICES", 0x1002),
    ("HIP_VISIBLE_DEVICES", 0x1002),
    ("ZE_AFFINITY_MASK", 0x8086),
];

/// Slurm sets some of these in a job that has GPUs.
const SLURM_GPUS: [&str; 3] = ["SLURM_JOB_GPUS", "SLURM_STEP_GPUS", "SLURM_GPUS_ON_NODE"];

#[derive(Debug, PartialEq)]
pub struct Granted {
    /// Indices into the list of cards, in the order in which to take them.
    pub cards: Vec<usize>,
    /// A warning if it is unclear which cards are meant.
    pub warning: Option<String>,
}

/// `cards` are the machine's, each once. `variable` looks into the environment.
pub fn granted(cards: &[&Card], variable: impl Fn(&str) -> Option<String>) -> Granted {
    // Slurm unsets the variables in a job that has no GPU, which to a driver means all of them.
    let is_unset = |name: &str| variable(name).is_none();
    if !is_unset("SLURM_JOB_ID") && VARIABLES.iter().map(|known| known.0).chain(SLURM_GPUS).all(is_unset) {
        return Granted { cards: Vec::new(), warning: None };
    }
    let (mut allowed, mut given) = (Vec::from_iter(0..cards.len()), Vec::new());
    let (mut unclear, mut unmatched) = (None, None);
    for (name, vendor) in VARIABLES {
        let Some(value) = variable(name) else { continue };
        let is_none = |entry: &&str| ["", "-1", "NoDevFiles"].contains(entry);
        let entries = Vec::from_iter(value.split(',').map(str::trim).take_while(|entry| !is_none(entry)));
        let own = Vec::from_iter(allowed.iter().copied().filter(|&at| cards[at].vendor == vendor));
        let is_in_bus_order = vendor == NVIDIA && variable("CUDA_DEVICE_ORDER").as_deref() == Some("PCI_BUS_ID");
        match named(&entries, &own, cards, is_in_bus_order) {
            Some(named) => {
                allowed.retain(|at| !own.contains(at) || named.contains(at));
                given.retain(|at| !own.contains(at));
                given.extend(named);
            }
            // Slurm sets the variables of all makers, whatever the cards are.
            None if own.is_empty() => drop(unmatched.get_or_insert(format!("{name}={value}"))),
            None => drop(unclear.get_or_insert(format!("{name}={value}"))),
        }
    }
    let unclear = unclear.map(|setting| {
        format!(
            "cannot tell which adapter `{setting}` means, so this may take another job's card. Put UUIDs into that \
            variable, or give the option `adapter` the card's PCI address or UUID; `wavesweep devices` lists both."
        )
    });
    let unmatched = unmatched.filter(|_| given.is_empty()).map(|setting| {
        format!(
            "cannot tell which adapter `{setting}` means, since there is no card of that maker among them. The card \
            needs its Vulkan driver; `wavesweep devices` lists those that have one."
        )
    });
    let cards = if given.is_empty() || unclear.is_some() { allowed } else { given };
    Granted { cards, warning: unclear.or(unmatched) }
}

/// The cards among `own` that a variable's `entries` name, or `None` if that is ambiguous.
fn named(entries: &[&str], own: &[usize], cards: &[&Card], is_in_bus_order: bool) -> Option<Vec<usize>> {
    // CUDA counts the fastest card first, and cards of one model by their addresses.
    let are_alike = own.iter().all(|&at| cards[at].model == cards[own[0]].model);
    let mut counted = own.to_vec();
    counted.sort_by_key(|&at| &cards[at].pci_address);
    if !(are_alike || is_in_bus_order) || own.iter().any(|&at| cards[at].pci_address.is_none()) {
        counted.clear();
    }
    let find = |entry: &&str| match entry.parse::<usize>() {
        Ok(index) => counted.get(index).copied(),
        Err(_) => own.iter().copied().find(|&at| cards[at].is_called(entry)),
    };
    // A job that is confined to its cards sees no others, whatever their numbers are.
    let is_confined = entries.len() == own.len() && entries.iter().all(|entry| entry.parse::<usize>().is_ok());
    entries.iter().map(find).collect::<Option<_>>().or_else(|| is_confined.then(|| own.into()))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn card(vendor: u32, model: u32, bus: &str) -> Card {
        let (pci_address, uuid) = (Some(format!("0000:{bus}:00.0")), Some(format!("{bus}6d1f3c-9a41-7b02-55e8-0c7d")));
        Card { api: "vulkan".into(), vendor, model, pci_address, uuid }
    }

    fn taken(cards: &[Card], settings: &str) -> (Vec<usize>, bool) {
        let variable = |name: &str| settings.split(' ').find_map(|it| Some(it.strip_prefix(name)?[1..].to_owned()));
        let Granted { cards, warning } = granted(&Vec::from_iter(cards), variable);
        (cards, warning.is_some())
    }

    #[test]
    fn a_job_takes_the_cards_that_it_was_given() {
        let node = [card(NVIDIA, 1, "c1"), card(NVIDIA, 1, "41"), card(NVIDIA, 1, "81"), card(0x8086, 7, "02")];
        for (settings, cards) in [
            ("", &[0, 1, 2, 3][..]),
            ("CUDA_VISIBLE_DEVICES=0", &[1]),
            ("SLURM_JOB_ID=7", &[]),
            ("SLURM_JOB_ID=7 CUDA_VISIBLE_DEVICES=0", &[1]),
            ("CUDA_VISIBLE_DEVICES=2,1,0", &[0, 2, 1]),
            ("CUDA_VISIBLE_DEVICES=1 ROCR_VISIBLE_DEVICES=1", &[2]),
            ("CUDA_VISIBLE_DEVICES=GPU-816d,GPU-C16D1F3C-9a41", &[2, 0]),
            ("CUDA_VISIBLE_DEVICES=", &[3]),
            ("CUDA_VISIBLE_DEVICES=1,-1,0", &[2]),
        ] {
            assert_eq!(taken(&node, settings), (cards.to_vec(), false), "{settings}");
        }
        assert_eq!(taken(&node[..1], "CUDA_VISIBLE_DEVICES=3"), (vec![0], false));
        let amd = [card(0x1002, 1, "01"), card(0x1002, 1, "02"), card(0x1002, 1, "03")];
        assert_eq!(taken(&amd, "ROCR_VISIBLE_DEVICES=1,2 HIP_VISIBLE_DEVICES=1"), (vec![2], false));
    }

    #[test]
    fn it_warns_where_it_cannot_tell() {
        let mixed = [card(NVIDIA, 2, "41"), card(NVIDIA, 1, "01")];
        assert_eq!(taken(&mixed, "CUDA_VISIBLE_DEVICES=0 CUDA_DEVICE_ORDER=PCI_BUS_ID"), (vec![1], false));
        for settings in ["CUDA_VISIBLE_DEVICES=0", "CUDA_VISIBLE_DEVICES=MIG-416d1f3c", "ROCR_VISIBLE_DEVICES=0"] {
            assert_eq!(taken(&mixed, settings), (vec![0, 1], true), "{settings}");
        }
        let nameless = [0, 1].map(|_| Card { vendor: NVIDIA, ..Card::default() });
        assert_eq!(taken(&nameless, "CUDA_VISIBLE_DEVICES=1"), (vec![0, 1], true));
        assert_eq!(taken(&[], "CUDA_VISIBLE_DEVICES=0"), (vec![], true));
    }

    #[test]
    fn one_card_is_known_through_two_interfaces_and_by_each_name() {
        let (one, twin) = (card(NVIDIA, 1, "41"), card(NVIDIA, 1, "81"));
        let through_dx12 = Card { api: "dx12".into(), pci_address: None, uuid: None, ..one.clone() };
        let through_another_driver = Card { uuid: None, ..one.clone() };
        assert!(one.is_same_as(&through_dx12) && one.is_same_as(&through_another_driver));
        assert!(!one.is_same_as(&twin) && !through_dx12.is_same_as(&through_dx12.clone()));
        for name in ["0000:41:00.0", "00000000:41:00.0", "41:00.0", "GPU-416D", "416d1f3c"] {
            assert!(one.is_called(name) && !twin.is_called(name), "{name}");
        }
        assert!(!one.is_called("41") && !one.is_called("GPU-"));
    }
}
