//! The runs of lengths that precede strings in the delta encodings.
//!
//! A run has a header (the values in a block, its miniblocks, all values, the first value) and then
//! blocks, each with its least delta, a bit width for each miniblock, and those.

/// Whether `bytes` begin with so many runs, each of no more than `most` values.
pub(super) fn are_within(mut bytes: &[u8], runs: usize, most: usize) -> bool {
    bytes.is_empty() || (0..runs).all(|_| skip_run(&mut bytes, most as u64).is_some())
}

fn skip_run(bytes: &mut &[u8], most: u64) -> Option<()> {
    let (block, miniblocks, count) = (varint(bytes)?, varint(bytes)?, varint(bytes)?);
    varint(bytes)?;
    let each = block.checked_div(miniblocks).filter(|&each| each > 0 && count <= most)?;
    let mut left = count.saturating_sub(1);
    while left > 0 {
        varint(bytes)?;
        for &width in bytes.split_off(..miniblocks as usize)? {
            if left > 0 {
                bytes.split_off(..(each.checked_mul(width.into())? / 8) as usize)?;
            }
            left = left.saturating_sub(each);
        }
    }
    Some(())
}

fn varint(bytes: &mut &[u8]) -> Option<u64> {
    let last = bytes.iter().take(10).position(|byte| byte & 0x80 == 0)?;
    let groups = bytes.split_off(..=last)?.iter().rev();
    Some(groups.fold(0, |high, byte| high << 7 | u64::from(byte & 0x7f)))
}
