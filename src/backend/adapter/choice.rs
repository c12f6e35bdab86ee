//! Picks the adapters for a sweep.

use super::granted::granted;
use super::{Adapter, adapters};
use crate::error::{Error, Result};
use crate::message::{Mention, message};

const ALL: &str = "all";

#[derive(Default)]
pub struct Choice {
    pub adapters: Vec<Adapter>,
    pub warning: Option<String>,
}

fn each_card_once<'a>(adapters: impl IntoIterator<Item = &'a Adapter>) -> Vec<&'a Adapter> {
    adapters.into_iter().fold(Vec::new(), |mut kept, adapter| {
        kept.extend((!kept.iter().any(|known| adapter.is_same_as(known))).then_some(adapter));
        kept
    })
}

/// The hardware that this job may use and that `suits` it, each card once and the best first, with any warning about the choice.
pub fn granted_hardware(all: &[Adapter], suits: impl Fn(&Adapter) -> bool) -> (Vec<&Adapter>, Option<String>) {
    let hardware = each_card_once(all.iter().filter(|adapter| !adapter.is_software));
    let cards = Vec::from_iter(hardware.iter().map(|adapter| &adapter.card));
    let granted = granted(&cards, |name| std::env::var(name).ok());
    let views = granted.cards.iter().flat_map(|&at| {
        let card = hardware[at];
        [card].into_iter().chain(all.iter().filter(move |other| other.is_same_as(card)))
    });
    (each_card_once(views.filter(|adapter| suits(adapter))), granted.warning)
}

/// `wanted` is `all`, or a list of indices, PCI addresses, UUIDs or parts of names in any letter case.
pub fn choose_adapters(wanted: Option<&str>, precision: &str, suits: impl Fn(&Adapter) -> bool) -> Result<Choice> {
    let all = adapters();
    if cfg!(not(feature = "gpu")) {
        return Err(Error::bad_input(
            "this build has no GPU path",
            message!("turn on the Cargo feature `gpu`, or use {}", Mention::CPU_BACKEND),
        ));
    }
    if all.is_empty() {
        let cause = "the GPU path needs an adapter, and there is no GPU adapter here";
        let remedy = message!(
            "install your card's Vulkan driver, or for a software adapter lavapipe \
            (on Debian and Ubuntu: `apt-get install mesa-vulkan-drivers libvulkan1`), or use {}",
            Mention::CPU_BACKEND
        );
        return Err(Error::bad_input(cause, remedy));
    }
    let (hardware, warning) = granted_hardware(&all, &suits);
    let software = each_card_once(all.iter().filter(|adapter| adapter.is_software && suits(adapter)));
    let Some(wanted) = wanted.filter(|wanted| !wanted.eq_ignore_ascii_case(ALL)) else {
        // Beside a card, a software adapter would only take the cores that feed it.
        let usable = if hardware.is_empty() { software } else { hardware };
        if usable.is_empty() {
            return Err(if all.iter().any(&suits) { all_withheld() } else { lacks(&all[0], precision) });
        }
        let adapters = usable.into_iter().take(if wanted.is_some() { usize::MAX } else { 1 }).cloned().collect();
        return Ok(Choice { adapters, warning });
    };

    // A name may have commas of its own.
    let is_one = all.iter().any(|adapter| adapter.answers_to(wanted));
    let mut chosen: Vec<&Adapter> = Vec::new();
    for name in if is_one { vec![wanted] } else { wanted.split(',').map(str::trim).collect() } {
        let preferred = hardware.iter().copied().chain(&all);
        let matching =
            Vec::from_iter(preferred.filter(|adapter| (is_one || !name.is_empty()) && adapter.answers_to(name)));
        let Some(best) = matching.first() else {
            let names = Vec::from_iter(all.iter().map(|adapter| format!("{} ({})", adapter.index, adapter.name)));
            let remedy = format!("give `all`, an index or part of a name: {}", names.join(", "));
            return Err(Error::bad_input(message!("no adapter matches {}", Mention::Value("adapter", name)), remedy));
        };
        let mut able = matching.iter().copied().filter(|adapter| suits(adapter)).peekable();
        able.peek().ok_or_else(|| lacks(best, precision))?;
        chosen.extend(able.find(|adapter| !chosen.iter().any(|taken| adapter.is_same_as(taken))));
    }
    let is_granted = |adapter: &&Adapter| adapter.is_software || hardware.iter().any(|own| own.is_same_as(adapter));
    let warning = chosen.iter().copied().find(|adapter| !is_granted(adapter)).map(|Adapter { index, name, .. }| {
        format!(
            "adapter {index} ({name}) is not a card that this job was given. Leave out the option `adapter` to take one that is."
        )
    });
    Ok(Choice { adapters: chosen.into_iter().cloned().collect(), warning })
}

fn lacks(adapter: &Adapter, precision: &str) -> Error {
    let remedy = message!(
        "use {}, or {} for f64; `wavesweep devices` lists what each adapter has",
        Mention::Value("precision", "f32"),
        Mention::CPU_BACKEND
    );
    Error::bad_input(format!("the adapter {} has no {precision}", adapter.name), remedy)
}

fn all_withheld() -> Error {
    let cause =
        "Slurm, or a variable such as CUDA_VISIBLE_DEVICES, gives this job none of the cards that could solve it";
    Error::bad_input(
        cause,
        message!(
            "ask the scheduler for a GPU, name one with {}, or use {}",
            Mention::Option("adapter"),
            Mention::CPU_BACKEND
        ),
    )
}
