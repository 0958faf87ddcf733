//! A few rows of a sparse matrix, which are all filled at once, each from left to right.

use std::mem::MaybeUninit;

pub(super) struct Output<'a> {
    pub columns: &'a mut [i32],
    pub values: &'a mut [f64],
    /// Where each row's next entry goes.
    pub next: Vec<u32>,
}

impl<'a> Output<'a> {
    pub fn new(
        columns: &'a mut [MaybeUninit<i32>],
        values: &'a mut [MaybeUninit<f64>],
        ends: &[i32],
    ) -> Self {
        let next = std::iter::once(&0).chain(&ends[..ends.len() - 1]);
        let next = next.map(|&start| start as u32).collect();
        Self { columns: zeroed(columns), values: zeroed(values), next }
    }

    /// Adds `entry(row)`, a column and a value, to each row that has one.
    #[inline(always)]
    pub fn push_each(&mut self, entry: impl Fn(usize) -> Option<(usize, f64)>) {
        let (values, columns) = (&mut self.values[..self.columns.len()], &mut *self.columns);
        for (row, next) in self.next.iter_mut().enumerate() {
            if let Some((column, value)) = entry(row) {
                (columns[*next as usize], values[*next as usize]) = (column as i32, value);
                *next += 1;
            }
        }
    }

    #[inline(always)]
    pub fn push(&mut self, row: usize, column: usize, value: f64) {
        let slot = self.next[row] as usize;
        (self.columns[slot], self.values[slot]) = (column as i32, value);
        self.next[row] += 1;
    }
}

/// Done by the thread that will write there, this also brings the room into its cache.
fn zeroed<T: Copy + Default>(room: &mut [MaybeUninit<T>]) -> &mut [T] {
    room.fill(MaybeUninit::new(T::default()));
    // SAFETY: every element has just been initialised, and the two types have one layout.
    unsafe { &mut *(std::ptr::from_mut(room) as *mut [T]) }
}
