//! Unpacks a gzipped file as it is read, up to a limit.

use std::io::{self, Read};

use flate2::read::MultiGzDecoder;

use crate::limits::Limits;

pub const MAGIC: [u8; 2] = [0x1F, 0x8B];

#[derive(Debug, thiserror::Error)]
#[error("the gzip data passes the limit on unpacking: {} MiB, or {ratio} times its size", floor >> 20)]
pub struct TooLarge {
    floor: u64,
    ratio: u64,
}

struct Counted<R> {
    reader: R,
    count: u64,
}

impl<R: Read> Read for Counted<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.reader.read(buffer).inspect(|&count| self.count += count as u64)
    }
}

pub struct Unpacked<R> {
    output: Counted<MultiGzDecoder<Counted<R>>>,
    floor: u64,
    ratio: u64,
}

impl<R: Read> Unpacked<R> {
    pub fn new(reader: R, limits: &Limits) -> Self {
        let output = Counted { reader: MultiGzDecoder::new(Counted { reader, count: 0 }), count: 0 };
        Self { output, floor: limits.unpacking_floor, ratio: limits.unpacking_ratio }
    }
}

impl<R: Read> Read for Unpacked<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let Self { floor, ratio, .. } = *self;
        if self.output.count > floor.max(self.output.reader.get_ref().count.saturating_mul(ratio)) {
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
