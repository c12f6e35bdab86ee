use super::blocks::fill_coefficients;
use super::buffers::Buffers;
use super::*;
use crate::integrator::Program;
use crate::integrator::tests::{every_entry, exact_blocks};

fn worst_block_error<T: Real>() -> f64 {
    let program = Program { abscissae: vec![1.0], coefficients: every_entry(), ..Program::default() };
    let mut buffers = Buffers::<T>::default();
    let mut worst = 0.0;
    for exact in exact_blocks() {
        let block = [[0.0], [exact.h], [-exact.h * exact.k], [-exact.h * exact.c]];
        fill_coefficients(&program, block.each_ref().map(|entry| &entry[..]), &[exact.h], &mut buffers);
        let got = Vec::from_iter((0..program.coefficients.len()).map(|index| buffers.buffer(index)[0].wide()));
        assert!(exact.error(&got).is_finite(), "{exact:?}");
        worst = exact.error(&got).max(worst);
    }
    worst
}

#[test]
fn phi_blocks_match_exact_values() {
    assert!(worst_block_error::<f64>() < 8.0 * f64::EPSILON, "{:e}", worst_block_error::<f64>());
    assert!(worst_block_error::<f32>() < f32::EPSILON.into(), "{:e}", worst_block_error::<f32>());
}

fn engine(problem: Arc<Problem>) -> Box<dyn Engine> {
    Box::new(Cpu::<f64>::new(problem, Arc::new(rayon::ThreadPoolBuilder::new().build().unwrap()), 1, 8))
}

#[test]
fn every_scheme_takes_the_plain_step() {
    crate::backend::tests::assert_takes_the_plain_step(engine);
}

#[test]
fn segments_join_up() {
    crate::backend::tests::assert_segments_join_up(engine);
}
