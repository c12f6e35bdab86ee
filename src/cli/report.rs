//! `wavesweep report`.

use std::path::PathBuf;

use crate::Error;
use clap::Args;

#[derive(Args)]
pub struct Arguments {
    /// A folder that `wavesweep run` wrote
    #[arg(value_name = "DIR")]
    folder: PathBuf,
}

pub fn report(arguments: &Arguments) -> Result<String, Error> {
    Ok(format!("Wrote {}. Open it in a browser.\n", crate::report(&arguments.folder)?.display()))
}
