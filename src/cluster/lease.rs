//! Gives the workers on one machine a card each.

use std::fs::{self, File, TryLockError};
use std::io;
use std::path::Path;

use crate::backend::adapter::{Adapter, adapters, choose_adapters, granted_hardware};
use crate::error::Result;
use crate::sweep::{Backend, Options};

/// A claim on a card, which ends when it is dropped or its process dies.
#[derive(Default)]
pub struct Lease {
    /// What to give [`Options::adapter`]. `None` where there is nothing to choose.
    pub adapter: Option<String>,
    /// A reason to doubt the choice.
    pub warning: Option<String>,
    _lock: Option<File>,
}

impl Lease {
    /// Takes the first card with the fewest users, of those that `options` allow. The workers share the folder `locks`.
    pub fn take(options: &Options, locks: &Path) -> Result<Self> {
        let (precision, wanted) = (options.precision, options.adapter.as_deref());
        let suits = |adapter: &Adapter| precision.suits(adapter);
        let (cards, warning) = match (options.backend, wanted) {
            (Backend::Cpu, _) => return Ok(Self::default()),
            (Backend::Auto, None) => {
                let all = adapters();
                let (cards, warning) = granted_hardware(&all, suits);
                (cards.into_iter().cloned().collect(), warning)
            }
            _ => choose_adapters(wanted.or(Some("all")), &precision.to_string(), suits)
                .map(|choice| (choice.adapters, choice.warning))?,
        };
        if cards.len() < 2 {
            return Ok(Self::default());
        }
        let (card, lock, warning) = match least_used(&cards, locks) {
            Ok((card, lock)) => (card, Some(lock), warning),
            Err(cause) => {
                let remedy = "Give each its own in CUDA_VISIBLE_DEVICES, or a local folder as `local_directory`.";
                let warning = format!("workers may share a card, since {} has no locks: {cause}.", locks.display());
                (&cards[0], None, Some(format!("{warning} {remedy}")))
            }
        };
        Ok(Self { adapter: Some(card.index.to_string()), warning, _lock: lock })
    }
}

fn least_used<'a>(cards: &'a [Adapter], locks: &Path) -> io::Result<(&'a Adapter, File)> {
    fs::create_dir_all(locks)?;
    // The folder may be on a file system that several machines share, whose cards have the same addresses.
    let host = sysinfo::System::host_name().unwrap_or_default().replace(['/', '\\', ':'], "-");
    let mut turn = 0;
    loop {
        let card = &cards[turn % cards.len()];
        // Two workers may number the cards differently.
        let name = card.pci_address().or(card.uuid()).map_or(card.index.to_string(), |name| name.replace(':', "-"));
        let file = File::create(locks.join(format!("{host}.{name}.{}.lock", turn / cards.len())))?;
        match file.try_lock() {
            Ok(()) => return Ok((card, file)),
            Err(TryLockError::WouldBlock) => turn += 1,
            Err(TryLockError::Error(cause)) => return Err(cause),
        }
    }
}
