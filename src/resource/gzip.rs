//! Decompresses gzip data as it is read, with a limit that stops decompression bombs.

use std::io::{self, BufRead, BufReader, Read};

use flate2::bufread::GzDecoder;

use crate::limits::Limits;

/// The first two bytes of gzip data.
pub const MAGIC: [u8; 2] = [0x1F, 0x8B];

/// The error that the output exceeds both `floor` bytes and `ratio` times the size of the input.
#[derive(Debug, thiserror::Error)]
#[error("the gzip data passes the limit on unpacking: {} MiB, or {ratio} times its size", floor >> 20)]
pub struct TooLarge {
    floor: u64,
    ratio: u64,
}

/// A reader that counts the bytes read through it.
struct CountingReader<R> {
    reader: R,
    count: u64,
}

impl<R: Read> Read for CountingReader<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.reader.read(buffer)?;
        self.count += count as u64;
        Ok(count)
    }
}

/// A reader of the members of a gzip file, one after the other.
///
/// Zeros after the last member are ignored, as in gzip(1), since tapes and archivers pad a file to a whole block.
pub struct Members<R> {
    /// None after the last member.
    current: Option<GzDecoder<BufReader<R>>>,
}

impl<R: Read> Members<R> {
    pub fn new(reader: R) -> Self {
        const BUFFER_SIZE: usize = 32 << 10;
        Self { current: Some(GzDecoder::new(BufReader::with_capacity(BUFFER_SIZE, reader))) }
    }
}

impl<R: Read> Read for Members<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while let Some(member) = &mut self.current {
            let count = member.read(buffer)?;
            if count > 0 || buffer.is_empty() {
                return Ok(count);
            }
            let has_next = has_next_member(member.get_mut())?;
            let finished = self.current.take();
            if let Some(finished) = finished
                && has_next
            {
                self.current = Some(GzDecoder::new(finished.into_inner()));
            }
        }
        Ok(0)
    }
}

/// Whether anything but padding is left. Padding is consumed.
fn has_next_member(input: &mut impl BufRead) -> io::Result<bool> {
    if input.fill_buf()?.first().is_some_and(|&byte| byte != 0) {
        return Ok(true);
    }
    for byte in input.bytes() {
        if byte? != 0 {
            return Err(io::Error::new(io::ErrorKind::InvalidData, "data follows the padding"));
        }
    }
    Ok(false)
}

/// A reader of gzip data that fails once the output exceeds the limit on unpacking.
pub struct LimitedGzipReader<R> {
    /// The outer reader counts decompressed bytes, and the inner one compressed bytes.
    output: CountingReader<Members<CountingReader<R>>>,
    /// The number of bytes of output that is always allowed.
    floor: u64,
    /// Beyond `floor`, the bytes of output that are allowed for each byte of input.
    ratio: u64,
}

impl<R: Read> LimitedGzipReader<R> {
    pub fn new(reader: R, limits: &Limits) -> Self {
        let output = CountingReader { reader: Members::new(CountingReader { reader, count: 0 }), count: 0 };
        Self { output, floor: limits.decompression_floor, ratio: limits.decompression_ratio }
    }
}

impl<R: Read> Read for LimitedGzipReader<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let Self { floor, ratio, .. } = *self;
        let Some(member) = &self.output.reader.current else { return Ok(0) };
        let compressed_size = member.get_ref().get_ref().count;
        if self.output.count > floor.max(compressed_size.saturating_mul(ratio)) {
            return Err(io::Error::other(TooLarge { floor, ratio }));
        }
        self.output.read(buffer).map_err(|error| match error.kind() {
            io::ErrorKind::InvalidInput | io::ErrorKind::InvalidData | io::ErrorKind::UnexpectedEof => {
                io::Error::other(format!("the gzip data is damaged or cut off ({error})"))
            }
            _ => error,
        })
    }
}
