//! The instruction set, chosen once at run time.

use pulp::{Arch, Simd, WithSimd};
use std::sync::LazyLock;

static ARCH: LazyLock<Arch> = LazyLock::new(Arch::new);

/// Runs a kernel with the widest vectors that the processor has.
#[inline(always)]
pub fn dispatch<K: WithSimd>(kernel: K) -> K::Output {
    ARCH.dispatch(kernel)
}

/// Runs plain loops compiled for the widest vectors. The closure should be `#[inline(always)]`.
#[inline(always)]
pub fn vectorised<R>(loops: impl FnOnce() -> R) -> R {
    struct Loops<F>(F);
    impl<R, F: FnOnce() -> R> WithSimd for Loops<F> {
        type Output = R;
        #[inline(always)]
        fn with_simd<S: Simd>(self, _: S) -> R {
            (self.0)()
        }
    }
    dispatch(Loops(loops))
}

/// Every instruction set that this processor can run, the portable one first.
#[cfg(test)]
pub fn available() -> Vec<Arch> {
    let mut sets = vec![Arch::Scalar, *ARCH];
    #[cfg(target_arch = "x86_64")]
    sets.extend(pulp::x86::V3::try_new().map(Arch::V3));
    sets
}
