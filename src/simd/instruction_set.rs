//! Which vector instructions the kernels use, and the macro that compiles a kernel for each set.

use std::cell::Cell;
use std::sync::LazyLock;

const VARIABLE: &str = "WAVESWEEP_SIMD";

/// In ascending order of width.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum InstructionSet {
    Scalar,
    Neon,
    Avx2,
    Avx512,
}

thread_local! {
    /// Only ever a set that the processor has, which is what makes [`for_each_set!`] sound.
    static CURRENT: Cell<Option<InstructionSet>> = const { Cell::new(None) };
}

impl InstructionSet {
    const ALL: [Self; 4] = [Self::Avx512, Self::Avx2, Self::Neon, Self::Scalar];

    pub fn name(self) -> &'static str {
        match self {
            Self::Scalar => "scalar",
            Self::Neon => "NEON",
            Self::Avx2 => "AVX2",
            Self::Avx512 => "AVX-512",
        }
    }

    /// The set's name as a value of `WAVESWEEP_SIMD`.
    pub fn key(self) -> String {
        key_of(self.name())
    }

    fn is_supported(self) -> bool {
        match self {
            #[cfg(target_arch = "x86_64")]
            Self::Avx512 => pulp::x86::V4::is_available(),
            #[cfg(target_arch = "x86_64")]
            Self::Avx2 => pulp::x86::V3::is_available(),
            #[cfg(target_arch = "aarch64")]
            Self::Neon => pulp::aarch64::Neon::is_available(),
            _ => self == Self::Scalar,
        }
    }

    /// The widest set that `WAVESWEEP_SIMD` allows. A bad value gives the cause and the remedy of an error.
    pub fn cap() -> Result<Self, [String; 2]> {
        let value = std::env::var_os(VARIABLE).unwrap_or_default();
        let value = value.to_string_lossy();
        let named = Self::ALL.into_iter().find(|set| value.is_empty() || set.key() == key_of(&value));
        named.ok_or_else(|| {
            let keys = Self::ALL.map(Self::key).join(", ");
            [
                format!("the environment variable {VARIABLE} is {value:?}, which is no instruction set"),
                format!("set it to one of {keys}, or unset it to use the widest that the processor has"),
            ]
        })
    }

    /// The sets that the processor has and the cap allows, widest first. The last is always the scalar one.
    pub fn available() -> &'static [Self] {
        static AVAILABLE: LazyLock<Vec<InstructionSet>> = LazyLock::new(|| {
            let cap = InstructionSet::cap().unwrap_or(InstructionSet::Avx512);
            InstructionSet::ALL.into_iter().filter(|&set| set <= cap && set.is_supported()).collect()
        });
        &AVAILABLE
    }

    /// The set that this thread's kernels use. It is the widest available unless another was adopted.
    #[inline(always)]
    pub fn current() -> Self {
        CURRENT.get().unwrap_or_else(Self::adopt_widest)
    }

    #[cold]
    fn adopt_widest() -> Self {
        Self::available()[0].adopt();
        Self::available()[0]
    }

    /// Makes this thread's kernels use this set.
    pub fn adopt(self) {
        assert!(self.is_supported(), "this processor has no {}", self.name());
        CURRENT.set(Some(self));
    }

    /// Uses this set for the length of `work`.
    pub fn during<R>(self, work: impl FnOnce() -> R) -> R {
        let before = Self::current();
        self.adopt();
        let result = work();
        before.adopt();
        result
    }
}

fn key_of(name: &str) -> String {
    name.trim().to_lowercase().replace('-', "")
}

/// Compiles an expression once for each instruction set, with `$set` as that set's type, and runs the current one.
///
/// Each copy is a function named after its set and the caller, by which profiles and `tests/sweeps/machine_code.rs` know it.
macro_rules! for_each_set {
    ($set:ident => $kernel:expr) => {
        match $crate::simd::InstructionSet::current() {
            #[cfg(target_arch = "x86_64")]
            $crate::simd::InstructionSet::Avx512 => $crate::simd::for_each_set!(
                @with "avx512f,avx512bw,avx512cd,avx512dq,avx512vl,avx2,fma,bmi1,bmi2,lzcnt,popcnt",
                avx512, $set = Avx512, $kernel
            ),
            #[cfg(target_arch = "x86_64")]
            $crate::simd::InstructionSet::Avx2 => {
                $crate::simd::for_each_set!(@with "avx2,fma,bmi1,bmi2,lzcnt,popcnt", avx2, $set = Avx2, $kernel)
            }
            #[cfg(target_arch = "aarch64")]
            $crate::simd::InstructionSet::Neon => $crate::simd::for_each_set!(@with "neon", neon, $set = Neon, $kernel),
            _ => {
                #[allow(dead_code)]
                type $set = $crate::simd::registers::Scalar;
                #[inline(never)]
                fn scalar<R>(kernel: impl FnOnce() -> R) -> R {
                    kernel()
                }
                scalar(|| $kernel)
            }
        }
    };
    (@with $features:literal, $name:ident, $set:ident = $type:ident, $kernel:expr) => {{
        #[allow(dead_code)]
        type $set = $crate::simd::registers::$type;
        #[target_feature(enable = $features)]
        #[inline(never)]
        fn $name<R>(kernel: impl FnOnce() -> R) -> R {
            kernel()
        }
        // A closure that is not declared `FnOnce` would be called through a shim, which is not inlined.
        fn once<R, F: FnOnce() -> R>(kernel: F) -> F {
            kernel
        }
        let kernel = once(
            #[inline(always)]
            || $kernel,
        );
        // SAFETY: the current set is one that the processor has.
        unsafe { $name(kernel) }
    }};
}
pub(crate) use for_each_set;

/// Calls a kernel with a vector of `T` as its first generic argument.
///
/// `vectorised!(T => kernel(..))` gives it one [`Register`](super::Register). `vectorised!(T, W => kernel(..))` gives it
/// one row of a table with `W` lanes, which is a cache line or a single number. Only inlined code gets the
/// instructions, so the kernel and all that it does with vectors are `#[inline(always)]` and use no closures.
macro_rules! vectorised {
    ($real:ty => $kernel:ident $(::<$($more:tt),+>)? ($($argument:expr),* $(,)?)) => {
        $crate::simd::for_each_set!(Set => {
            $kernel::<<$real as $crate::simd::Real>::Register<Set> $($(, $more)+)?>($($argument),*)
        })
    };
    ($real:ty, $lanes:expr => $kernel:ident $(::<$($more:tt),+>)? ($($argument:expr),* $(,)?)) => {
        $crate::simd::for_each_set!(Set => if const { $lanes == 1 } {
            $kernel::<$real $($(, $more)+)?>($($argument),*)
        } else {
            $kernel::<$crate::simd::registers::Line<$real, Set> $($(, $more)+)?>($($argument),*)
        })
    };
}
pub(crate) use vectorised;

/// Runs plain loops compiled for the current set, which the compiler may or may not vectorise.
///
/// The closure and all that it calls must be `#[inline(always)]`. A hot kernel uses [`vectorised!`] instead.
#[inline(always)]
pub fn autovectorised<R>(work: impl FnOnce() -> R) -> R {
    for_each_set!(Set => work())
}
