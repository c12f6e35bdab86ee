//! Sample points in the unit cube. Each comes from its index and a seed alone, in integer arithmetic.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Method {
    Sobol,
    LatinHypercube,
    Random,
}

#[derive(Clone, Copy, Debug)]
pub struct Sampler {
    pub method: Method,
    pub seed: u64,
    pub count: u64,
}

/// The primitive polynomials and first direction numbers of S. Joe and F. Y. Kuo (2008), from the second dimension on.
#[rustfmt::skip]
const DIRECTIONS: [(u32, &[u32]); 31] = [
    (3, &[1]), (7, &[1, 3]), (11, &[1, 3, 1]), (13, &[1, 1, 1]), (19, &[1, 1, 3, 3]), (25, &[1, 3, 5, 13]),
    (37, &[1, 1, 5, 5, 17]), (41, &[1, 1, 5, 5, 5]), (47, &[1, 1, 7, 11, 19]), (55, &[1, 1, 5, 1, 1]),
    (59, &[1, 1, 1, 3, 11]), (61, &[1, 3, 5, 5, 31]), (67, &[1, 3, 3, 9, 7, 49]), (91, &[1, 1, 1, 15, 21, 21]),
    (97, &[1, 3, 1, 13, 27, 49]), (103, &[1, 1, 1, 15, 7, 5]), (109, &[1, 3, 1, 15, 13, 25]),
    (115, &[1, 1, 5, 5, 19, 61]), (131, &[1, 3, 7, 11, 23, 15, 103]), (137, &[1, 3, 7, 13, 13, 15, 69]),
    (143, &[1, 1, 3, 13, 7, 35, 63]), (145, &[1, 3, 5, 9, 1, 25, 53]), (157, &[1, 3, 1, 13, 9, 35, 107]),
    (167, &[1, 3, 1, 5, 27, 61, 31]), (171, &[1, 1, 5, 11, 19, 41, 61]), (185, &[1, 3, 5, 3, 3, 13, 69]),
    (191, &[1, 1, 7, 13, 1, 19, 1]), (193, &[1, 3, 7, 5, 13, 19, 59]), (203, &[1, 1, 3, 9, 25, 29, 41]),
    (211, &[1, 3, 5, 13, 23, 1, 55]), (213, &[1, 3, 7, 3, 13, 59, 17]),
];
pub const MAX_SOBOL_DIMENSIONS: usize = DIRECTIONS.len() + 1;

/// SplitMix64's output for one state. A seed's values are stored in users' results, so this never changes.
fn mix(key: u64, value: u64) -> u64 {
    let mut bits = key.wrapping_add(value.wrapping_add(1).wrapping_mul(0x9e37_79b9_7f4a_7c15));
    bits = (bits ^ bits >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    bits = (bits ^ bits >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    bits ^ bits >> 31
}

fn sobol(dimension: usize, index: u32) -> u32 {
    let Some((polynomial, first)) = dimension.checked_sub(1).map(|row| DIRECTIONS[row]) else {
        return index.reverse_bits();
    };
    let (degree, mut directions, mut point) = (first.len(), [0u32; 32], 0);
    for bit in 0..(32 - index.leading_zeros()) as usize {
        directions[bit] = match first.get(bit) {
            Some(number) => number << (31 - bit),
            None => {
                let earlier = (1..=degree).filter(|back| polynomial >> (degree - back) & 1 == 1);
                earlier.fold(directions[bit - degree] >> degree, |sum, back| sum ^ directions[bit - back])
            }
        };
        point ^= directions[bit] * (index >> bit & 1);
    }
    point
}

/// Owen's scrambling: each bit is flipped or not by the bits above it, which keeps every stratum whole.
fn scrambled(point: u32, key: u64) -> u32 {
    let marked = u64::from(point) | 1 << 32;
    (0..32).fold(point, |all, bit| all ^ ((mix(key, marked >> (bit + 1)) & 1) as u32) << bit)
}

/// A permutation of `0..count`: a Feistel network, applied again until it lands in range.
fn shuffled(mut index: u64, count: u64, key: u64) -> u64 {
    let half = (count.ilog2() + 1).div_ceil(2);
    let mask = (1 << half) - 1;
    loop {
        for round in 0..8 {
            index = (index & mask) << half | (index >> half ^ mix(mix(key, round), index & mask)) & mask;
        }
        if index < count {
            return index;
        }
    }
}

impl Sampler {
    /// One coordinate of a sample point, strictly between 0 and 1.
    pub fn fraction(&self, index: u64, dimension: usize) -> f64 {
        let key = mix(mix(0, self.seed), dimension as u64);
        let unit_interval = |bits: u32| (f64::from(bits) + 0.5) / 2f64.powi(32);
        let random = unit_interval(mix(!key, index) as u32);
        match self.method {
            Method::Sobol => unit_interval(scrambled(sobol(dimension, index as u32), key)),
            Method::LatinHypercube => (shuffled(index, self.count, key) as f64 + random) / self.count as f64,
            Method::Random => random,
        }
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    #[test]
    fn unscrambled_sobol_points_are_the_published_ones() {
        // Point 100 in Gray-code order, in 128ths.
        assert_eq!([0, 1, 2, 5, 12, 31].map(|dimension| sobol(dimension, 100 ^ 50) >> 25), [53, 33, 99, 95, 61, 53]);
    }

    #[test]
    fn sobol_and_latin_samples_fill_every_stratum() {
        for (method, count) in [(Method::Sobol, 1024), (Method::LatinHypercube, 1000), (Method::LatinHypercube, 1)] {
            let sampler = Sampler { method, seed: 7, count };
            for dimension in 0..MAX_SOBOL_DIMENSIONS {
                let strata = BTreeSet::from_iter(
                    (0..count).map(|index| (sampler.fraction(index, dimension) * count as f64) as u64),
                );
                assert!(strata.into_iter().eq(0..count), "{method:?}");
            }
        }
        let sampler = Sampler { method: Method::Sobol, seed: 0, count: 1024 };
        let squares = (0..1024).map(|index| [0, 1].map(|dimension| (32.0 * sampler.fraction(index, dimension)) as u8));
        assert_eq!(BTreeSet::from_iter(squares).len(), 1024);
    }
}
