//! Times whole processes.

use std::fmt;
use std::path::PathBuf;
use std::process::{Command, Stdio};
use std::sync::mpsc;
use std::time::{Duration, Instant};

use wait4::Wait4;

const TIMEOUT: Duration = Duration::from_secs(30);

/// The wall-clock time and the peak memory of one process.
#[derive(Clone, Copy)]
pub struct Measurement {
    pub time: Duration,
    peak_bytes: u64,
}

impl fmt::Display for Measurement {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{:.0} ms, {} MB", self.time.as_secs_f64() * 1000.0, self.peak_bytes >> 20)
    }
}

/// The median run of each command, or why it failed. They take turns, so that a slow period affects all alike.
pub fn in_turns(commands: &[Vec<PathBuf>], runs: u32) -> Vec<Result<Measurement, String>> {
    let mut samples = vec![Ok(Vec::new()); commands.len()];
    for _ in 0..runs {
        for (command, samples) in commands.iter().zip(&mut samples) {
            if let Ok(earlier) = samples {
                *samples = once(command).map(|sample| [earlier.as_slice(), &[sample]].concat());
            }
        }
    }
    let median = |mut samples: Vec<Measurement>| {
        samples.sort_by_key(|sample| sample.time);
        samples[samples.len() / 2]
    };
    samples.into_iter().map(|samples| samples.map(median)).collect()
}

fn once(command: &[PathBuf]) -> Result<Measurement, String> {
    let started = Instant::now();
    let spawned = Command::new(&command[0]).args(&command[1..]).stdout(Stdio::null()).stderr(Stdio::null()).spawn();
    let child = spawned.map_err(|_| "not installed".to_owned())?;
    let id = child.id().to_string();
    let (finished, watched) = mpsc::channel::<()>();
    std::thread::spawn(move || {
        if watched.recv_timeout(TIMEOUT) == Err(mpsc::RecvTimeoutError::Timeout) {
            let _ = Command::new("sh").args(["-c", "kill -9 $0", &id]).status();
        }
    });
    let usage = child.wait4().map_err(|error| error.to_string())?;
    let time = started.elapsed();
    drop(finished);
    match usage.status.code() {
        Some(0) => Ok(Measurement { time, peak_bytes: usage.rusage.maxrss }),
        _ if time >= TIMEOUT => Err(format!("over {} s", TIMEOUT.as_secs())),
        Some(code) => Err(format!("fails (exit {code})")),
        None => Err("crashes".to_owned()),
    }
}
