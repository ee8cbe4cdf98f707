//! Searches text sixteen bytes at a time.
//!
//! Most names, values and texts are so short that a call to `memchr`, or a mispredicted end of a loop over bytes, costs
//! more than the search. Each `_end` function searches from the offset `at`, and returns the length of `bytes` if it
//! finds nothing.

use wide::u8x16;

const LANES: usize = 16;

/// A mask of the lanes that equal `byte`.
#[inline(always)]
fn equal(bytes: u8x16, byte: u8) -> u8x16 {
    bytes.simd_eq(u8x16::splat(byte))
}

/// A mask of the lanes whose value is in `low..=high`.
#[inline(always)]
fn between(bytes: u8x16, low: u8, high: u8) -> u8x16 {
    equal((bytes - u8x16::splat(low)).saturating_sub(u8x16::splat(high - low)), 0)
}

/// The first offset from `at` on whose lane is set in the mask that `stops` returns, or else the length of `bytes`.
#[inline(always)]
fn find(bytes: &[u8], mut at: usize, stops: impl Fn(u8x16) -> u8x16) -> usize {
    while let Some(chunk) = bytes[at..].first_chunk::<LANES>() {
        match stops(u8x16::from_array(*chunk)).to_bitmask() {
            0 => at += LANES,
            mask => return at + mask.trailing_zeros() as usize,
        }
    }
    let mask = stops(padded(&bytes[at..])).to_bitmask();
    bytes.len().min(at + mask.trailing_zeros() as usize)
}

/// The last few bytes of a text, filled up with zeros.
#[cold]
fn padded(rest: &[u8]) -> u8x16 {
    let mut chunk = [0; LANES];
    chunk[..rest.len()].copy_from_slice(rest);
    u8x16::from_array(chunk)
}

/// The offset of the next `<`, `&` or `]`. With `memchr3`, 10 MB of DocBook with short texts take 1.06 times as long.
#[inline(always)]
pub fn text_end(bytes: &[u8], at: usize) -> usize {
    find(bytes, at, |chunk| equal(chunk, b'<') | equal(chunk, b'&') | equal(chunk, b']'))
}

/// The offset of the next `quote`, or of an earlier `<`, `&` or control character, which needs more work.
///
/// With a loop over bytes, records with four attributes take 1.19 times as long.
#[inline(always)]
pub fn plain_value_end(bytes: &[u8], at: usize, quote: u8) -> usize {
    find(bytes, at, |chunk| equal(chunk, quote) | equal(chunk, b'<') | equal(chunk, b'&') | between(chunk, 0, b' ' - 1))
}

/// The offset of the next byte that is a colon, or is not an ASCII name character.
///
/// With a loop over bytes, records with names of mixed length take about 1.04 times as long.
#[inline(always)]
pub fn ascii_name_end(bytes: &[u8], at: usize) -> usize {
    find(bytes, at, |chunk| {
        !(between(chunk | u8x16::splat(0x20), b'a', b'z')
            | between(chunk, b'0', b'9')
            | between(chunk, b'-', b'.')
            | equal(chunk, b'_'))
    })
}

/// The offset of the next byte that is not white space.
///
/// This function and `first_bytes_equal` together gain 5% on 10 MB of TEI.
#[inline(always)]
pub fn blank_end(bytes: &[u8], at: usize) -> usize {
    find(bytes, at, |chunk| !(equal(chunk, b' ') | between(chunk, b'\t', b'\n') | equal(chunk, b'\r')))
}

/// Whether `a` and `b` start with the same `length` bytes. See `blank_end` for the gain.
#[inline(always)]
pub fn first_bytes_equal(a: &[u8], b: &[u8], length: usize) -> bool {
    match (a.first_chunk::<LANES>(), b.first_chunk::<LANES>()) {
        (Some(a), Some(b)) if length <= LANES => {
            u8x16::from_array(*a).simd_eq(u8x16::from_array(*b)).to_bitmask().trailing_ones() as usize >= length
        }
        _ => a.get(..length).is_some_and(|start| b.starts_with(start)),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_search_stops_at_exactly_its_bytes_wherever_they_stand() {
        for (byte, at) in (0..=u8::MAX).flat_map(|byte| (1..40).map(move |at| (byte, at))) {
            let with = |filler: u8| [vec![filler; at], vec![byte], vec![filler; 39 - at]].concat();
            let expected = |stops: bool| if stops { at } else { 40 };
            assert_eq!(text_end(&with(b'a'), 1), expected(b"<&]".contains(&byte)));
            assert_eq!(plain_value_end(&with(b'a'), 1, b'"'), expected(b"<&\"".contains(&byte) || byte < b' '));
            assert_eq!(
                ascii_name_end(&with(b'a'), 1),
                expected(!byte.is_ascii_alphanumeric() && !b"-._".contains(&byte))
            );
            assert_eq!(blank_end(&with(b' '), 1), expected(!b" \t\r\n".contains(&byte)));
            assert!(first_bytes_equal(&with(b'a'), &[b'a'; 40], at));
            assert_eq!(first_bytes_equal(&with(b'a'), &[b'a'; 40], at + 1), byte == b'a');
        }
    }
}
