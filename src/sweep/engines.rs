//! Chooses the path and the devices of a sweep.

use std::sync::Arc;
use std::time::Duration;

use rayon::ThreadPool;

use super::fallback::Fallback;
use super::options::{Backend, Options};
use super::probe::{estimate, shortened};
use crate::backend::adapter::{Adapter, Choice, adapters, choose_adapters, granted_hardware};
use crate::backend::cpu::Cpu;
use crate::backend::{Device, Engine, Precision};
use crate::error::{Error, Result};
use crate::lowering::Problem;
use crate::message::{Mention, message};
use crate::model::Model;
use crate::simd::Real;
use crate::task::Listener;

/// About the time to open a card and compile its shaders. A sweep that the CPU finishes sooner stays on the CPU.
const WORTH_A_CARD: Duration = Duration::from_secs(1);
const PROBE_TIME: Duration = Duration::from_millis(30);

/// What decides the choice of engines, beside the options.
#[derive(Clone, Copy)]
pub enum Precedent<'a> {
    None,
    /// Nothing will be solved, so no card is opened to be timed.
    OnlyChecking,
    /// The devices that solved part of the sweep. Another path or plan would change the last bits halfway through.
    Devices(&'a [Device]),
    /// The name of the plan to take.
    Plan(&'a str),
}

pub struct Request<'a> {
    pub model: &'a Model,
    pub problem: &'a Arc<Problem>,
    pub pool: &'a Arc<ThreadPool>,
    pub options: &'a Options,
    pub precedent: Precedent<'a>,
    pub runs: u64,
}

type Engines = (Vec<Box<dyn Engine>>, Choice);

impl Request<'_> {
    /// Makes an engine for each chosen device.
    pub fn engines<T: Real>(&self) -> Result<Engines> {
        let Options { backend, precision, ref adapter, .. } = *self.options;
        let suits = |adapter: &Adapter| precision.suits(adapter);
        if backend == Backend::Gpu || adapter.is_some() {
            let choice = choose_adapters(adapter.as_deref(), &precision.to_string(), suits)?;
            return Ok((
                choice.adapters.iter().map(|adapter| self.on_gpu::<T>(adapter)).collect::<Result<_>>()?,
                choice,
            ));
        }
        let all = if backend == Backend::Auto { adapters() } else { Vec::new() };
        let (hardware, mut warning) =
            if backend == Backend::Auto { granted_hardware(&all, suits) } else { Default::default() };
        let began_on = if let Precedent::Devices([first, ..]) = self.precedent { Some(&first.adapter) } else { None };
        let card = hardware.into_iter().find(|card| began_on.is_none_or(|name| name.as_ref() == Some(&card.name)));
        if let Some((card, Ok(mut gpu))) = card.map(|card| (card, self.on_gpu::<T>(card))) {
            let is_settled = began_on.is_some() || precision == Precision::F16;
            match if is_settled { Ok(true) } else { self.is_faster::<T>(&mut *gpu) } {
                Ok(true) if precision == Precision::F16 => {
                    return Ok((vec![gpu], Choice { adapters: vec![card.clone()], warning }));
                }
                Ok(true) => {
                    return Ok((
                        vec![Box::new(Fallback::new(gpu, self.on_cpu::<T>()))],
                        Choice { adapters: vec![card.clone()], warning },
                    ));
                }
                Ok(false) => {}
                Err(error) => warning = Some(format!("{}. The sweep takes the CPU path.", error.cause())),
            }
        }
        if precision == Precision::F16 {
            let remedy = message!(
                "use {}, or {} on an adapter that `wavesweep devices` lists with f16",
                Mention::Value("precision", "f32"),
                Mention::Value("backend", "gpu")
            );
            return Err(Error::bad_input("the CPU path has no f16", remedy));
        }
        Ok((vec![self.on_cpu::<T>()], Choice { adapters: Vec::new(), warning }))
    }

    fn is_faster<T: Real>(&self, gpu: &mut dyn Engine) -> Result<bool> {
        let mut cpu = self.on_cpu::<T>();
        let guess = self.runs as f64 * f64::from(self.model.typical_steps()) / cpu.pace().steps_a_second;
        if matches!(self.precedent, Precedent::OnlyChecking) {
            return Ok(guess > 0.25 * WORTH_A_CARD.as_secs_f64());
        }
        cpu.reserve(self.runs as usize);
        if crate::memory::check("", cpu.memory(), "").is_err() {
            return Ok(true);
        }
        let on_cpu = self.time_on(&mut *cpu)?;
        Ok(on_cpu > WORTH_A_CARD && self.time_on(gpu)? < on_cpu)
    }

    fn time_on(&self, engine: &mut dyn Engine) -> Result<Duration> {
        engine.reserve(self.runs as usize);
        // This compiles the shaders, and packs the matrices.
        engine.solve(&[shortened(&self.model.run(0), 1)], Listener::NOBODY)?;
        let most = 2 * engine.pace().grain;
        Ok(estimate(engine, self.model, self.runs, most, PROBE_TIME)?.total())
    }

    fn on_cpu<T: Real>(&self) -> Box<dyn Engine> {
        let batch = self.options.batch.unwrap_or(usize::MAX);
        Box::new(Cpu::<T>::new(self.problem.clone(), self.pool.clone(), self.model.typical_steps(), batch))
    }

    #[cfg(feature = "gpu")]
    fn on_gpu<T: Real>(&self, adapter: &Adapter) -> Result<Box<dyn Engine>> {
        use crate::backend::gpu::{Gpu, Plan, choice};
        let earlier = match self.precedent {
            Precedent::Devices(devices) => {
                devices.iter().rfind(|it| it.adapter.as_ref() == Some(&adapter.name)).map(|it| &*it.tuning)
            }
            Precedent::Plan(name) => Some(name),
            Precedent::None | Precedent::OnlyChecking => None,
        };
        let Options { precision, batch, .. } = *self.options;
        let earlier = earlier.and_then(|name| Plan::from_name(name, adapter));
        let plan = choice::plan_for(self.problem, adapter, precision, earlier)?;
        Ok(Box::new(Gpu::<T>::new(self.problem.clone(), adapter.clone(), batch, plan, precision == Precision::F16)?))
    }

    #[cfg(not(feature = "gpu"))]
    #[expect(clippy::extra_unused_type_parameters, reason = "it stands in for the one above")]
    fn on_gpu<T>(&self, _: &Adapter) -> Result<Box<dyn Engine>> {
        unreachable!("without the GPU path there is no adapter")
    }
}

/// The adapter of `adapters` that [`Backend::Auto`] takes in a precision, for a sweep that it solves faster than the CPU.
/// `None` means that `Auto` always takes the CPU path.
pub fn auto_adapter(adapters: &[Adapter], precision: Precision) -> Option<&Adapter> {
    granted_hardware(adapters, |adapter| precision.suits(adapter)).0.first().copied()
}
