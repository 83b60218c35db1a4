//! Where to cut, so that each rank gets about as many entries.

use std::ops::Range;

/// The rows of each of `count` ranks. `entries_before(row)` ascends from 0. What cannot be shared evenly goes to the
/// later ranks, since the first also holds the engine.
pub fn balanced_cuts(rows: usize, count: usize, entries_before: impl Fn(usize) -> u64) -> Vec<Range<usize>> {
    let total = u128::from(entries_before(rows));
    let cut = |rank: usize| {
        let is_within_share = |row: usize| u128::from(entries_before(row)) * count as u128 <= total * rank as u128;
        let (mut within, mut beyond) = (0, rows + 1);
        while beyond - within > 1 {
            let middle = within.midpoint(beyond);
            *if is_within_share(middle) { &mut within } else { &mut beyond } = middle;
        }
        if rank == 0 { 0 } else { within }
    };
    (0..count).map(|rank| cut(rank)..cut(rank + 1)).collect()
}

#[cfg(test)]
mod tests {
    use super::balanced_cuts;

    #[test]
    fn rows_are_shared_by_their_entries() {
        assert_eq!(balanced_cuts(10, 4, |row| 7 * row as u64), [0..2, 2..5, 5..7, 7..10]);
        let starts = [0, 0, 6, 7, 8, 9, 10, 11, 12];
        assert_eq!(balanced_cuts(8, 2, |row| starts[row]), [0..2, 2..8]);
    }

    #[test]
    fn ranks_that_outnumber_the_rows_go_without() {
        assert_eq!(balanced_cuts(2, 4, |row| row as u64), [0..0, 0..1, 1..1, 1..2]);
    }
}
