//! Dense vector operations with a fixed order of summation.

use super::simd;
use crate::threads;

/// Entries in one parallel task.
pub const CHUNK: usize = 8192;
const LANES: usize = 16;

/// Σ term(aᵢ, bᵢ) on this thread, in independent lanes that the compiler can vectorise.
#[inline(always)]
pub fn fold(a: &[f64], b: &[f64], term: impl Fn(f64, f64) -> f64) -> f64 {
    let (a_blocks, a_rest) = a.as_chunks::<LANES>();
    let (b_blocks, b_rest) = b[..a.len()].as_chunks::<LANES>();
    let mut total = 0.0;
    if !a_blocks.is_empty() {
        let mut lanes = [0.0; LANES];
        for (a, b) in a_blocks.iter().zip(b_blocks) {
            for lane in 0..LANES {
                lanes[lane] += term(a[lane], b[lane]);
            }
        }
        total = lanes.iter().sum();
    }
    a_rest.iter().zip(b_rest).fold(total, |total, (&a, &b)| total + term(a, b))
}

/// Σ term(aᵢ, bᵢ), in parallel.
pub fn reduce(a: &[f64], b: &[f64], term: impl Fn(f64, f64) -> f64 + Sync) -> f64 {
    let part = |(a, b): (&[f64], &[f64])| {
        simd(
            #[inline(always)]
            || fold(a, b, &term),
        )
    };
    if a.len() <= CHUNK {
        return part((a, b));
    }
    accurate_sum(threads::map(a.chunks(CHUNK).zip(b.chunks(CHUNK)), part))
}

pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    reduce(a, b, |a, b| a * b)
}

pub fn sum(a: &[f64]) -> f64 {
    reduce(a, a, |a, _| a)
}

pub fn norm1(a: &[f64]) -> f64 {
    reduce(a, a, |a, _| a.abs())
}

/// ‖a − b‖₁.
pub fn distance(a: &[f64], b: &[f64]) -> f64 {
    reduce(a, b, |a, b| (a - b).abs())
}

pub fn norm2(a: &[f64]) -> f64 {
    dot(a, a).sqrt()
}

/// The largest magnitude; infinite if any entry is NaN.
pub fn norm_max(a: &[f64]) -> f64 {
    a.iter().fold(0.0, |largest, a| if a.is_nan() { f64::INFINITY } else { a.abs().max(largest) })
}

/// Kahan's compensated sum: exact to rounding for terms of one sign, however many.
#[inline]
pub fn accurate_sum(terms: impl IntoIterator<Item = f64>) -> f64 {
    let (mut total, mut lost) = (0.0, 0.0);
    for term in terms {
        let corrected = term - lost;
        let next: f64 = total + corrected;
        lost = if next.is_finite() { (next - total) - corrected } else { 0.0 };
        total = next;
    }
    total
}

/// outᵢ ← rule(outᵢ, aᵢ, bᵢ), in parallel.
pub fn update2(out: &mut [f64], a: &[f64], b: &[f64], rule: impl Fn(f64, f64, f64) -> f64 + Sync) {
    let chunks = out.chunks_mut(CHUNK).zip(a.chunks(CHUNK)).zip(b.chunks(CHUNK));
    threads::map(chunks, |((out, a), b)| {
        simd(
            #[inline(always)]
            || {
                for ((out, &a), &b) in out.iter_mut().zip(a).zip(b) {
                    *out = rule(*out, a, b);
                }
            },
        )
    });
}

/// outᵢ ← rule(outᵢ, aᵢ), in parallel.
pub fn update(out: &mut [f64], a: &[f64], rule: impl Fn(f64, f64) -> f64 + Sync) {
    update2(out, a, a, |out, a, _| rule(out, a));
}

pub fn scale(out: &mut [f64], factor: f64) {
    threads::map(out.chunks_mut(CHUNK), |out| out.iter_mut().for_each(|out| *out *= factor));
}

/// out ← out + factor · a, on this thread.
#[inline(always)]
pub fn add_scaled(out: &mut [f64], factor: f64, a: &[f64]) {
    for (out, a) in out.iter_mut().zip(a) {
        *out += factor * a;
    }
}

/// out ← out + Σⱼ weightsⱼ · basisⱼ.
pub fn add_combination(out: &mut [f64], weights: &[f64], basis: &[Vec<f64>]) {
    threads::map(out.chunks_mut(CHUNK / 4).enumerate(), |(index, out)| {
        simd(
            #[inline(always)]
            || {
                for (&weight, vector) in weights.iter().zip(basis) {
                    add_scaled(out, weight, &vector[index * (CHUNK / 4)..]);
                }
            },
        )
    });
}

/// One pass of classical Gram–Schmidt: removes from `vector`, and returns, its coordinates.
pub fn orthogonalise(vector: &mut [f64], basis: &[Vec<f64>]) -> Vec<f64> {
    let parts = threads::map(vector.chunks(CHUNK / 4).enumerate(), |(index, chunk)| {
        let mut dots = vec![0.0; basis.len()];
        simd(
            #[inline(always)]
            || {
                for (dot, other) in dots.iter_mut().zip(basis) {
                    *dot = fold(chunk, &other[index * (CHUNK / 4)..], |a, b| a * b);
                }
            },
        );
        dots
    });
    let mut coordinates = vec![0.0; basis.len()];
    parts.iter().for_each(|part| add_scaled(&mut coordinates, 1.0, part));
    let negated: Vec<f64> = coordinates.iter().map(|c| -c).collect();
    add_combination(vector, &negated, basis);
    coordinates
}

/// Turns an estimate of a distribution into one: no negative entry, and a sum of 1.
pub fn normalise(x: &mut [f64]) {
    x.iter_mut().for_each(|x| *x = x.max(0.0));
    let total = sum(x);
    scale(x, total.recip());
}
