//! Parses on a thread of its own, and hands the events over in bounded batches.

use std::sync::mpsc::{Receiver, Sender, channel};
use std::sync::{Arc, Mutex};

use super::event::{RawAttribute, RawName};
use super::{Dtd, Flow, Halt, ScopeChange, Sink, StartTag, Text};
use crate::diagnostic::{Fault, Place, Window};

/// A batch is sent once its events and the windows that they keep alive take this many bytes.
const BATCH_BYTES: usize = 512 << 10;
/// They are used in turn, so memory is the same whichever thread is ahead.
const BATCHES: usize = 3;

type Extent = (u32, u32);

#[derive(Clone, Copy)]
enum Event {
    /// The next of the batch's rare events.
    Rare,
    /// Its attributes and its spill are the next ones in the batch.
    Start {
        name: RawName,
        attributes: u32,
        spill: u32,
    },
    Text(Extent),
    /// Text that is not verbatim, and is the next `spill` bytes of the batch's.
    Replaced {
        at: Extent,
        spill: u32,
    },
    End(Extent),
}

enum Rare {
    /// The events that follow lie in this window.
    Window(Arc<Window>),
    Scope(ScopeChange),
    Warning(Fault),
    Instruction {
        target: Extent,
        data: Extent,
    },
    Comment(Extent),
    Doctype(Arc<Dtd>),
}

#[derive(Default)]
struct Batch {
    events: Vec<Event>,
    attributes: Vec<RawAttribute>,
    spill: String,
    rare: Vec<Rare>,
}

struct Recorder {
    batch: Batch,
    /// The address of the current window, which the batch keeps alive. Zero before the first.
    window: usize,
    bytes: usize,
    full: Sender<Batch>,
    empty: Receiver<Batch>,
}

/// Runs `parse` on another thread, and `sink` on this one. `sink` does not hear of external entities.
/// If the system refuses a thread, both run on this one.
pub fn run(parse: impl FnOnce(&mut dyn Sink) -> Flow + Send, sink: &mut impl Sink) -> Flow {
    let ((full, received), (recycle, empty)) = (channel(), channel());
    (1..BATCHES).for_each(|_| drop(recycle.send(Batch::default())));
    let job = Mutex::new(Some(parse));
    let take_job = || job.lock().ok().and_then(|mut job| job.take()).expect("one thread takes the job");
    std::thread::scope(|threads| {
        let spawned = std::thread::Builder::new().spawn_scoped(threads, move || {
            let mut recorder = Recorder { batch: Batch::default(), window: 0, bytes: 0, full, empty };
            let parsed = take_job()(&mut recorder);
            recorder.send().and(parsed)
        });
        let Ok(parser) = spawned else { return take_job()(sink) };
        let consumed = consume(received, recycle, sink);
        consumed.and(parser.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
    })
}

/// Takes the channels so as to drop them, which stops the parser if the sink stops first.
fn consume(received: Receiver<Batch>, recycle: Sender<Batch>, sink: &mut impl Sink) -> Flow {
    for mut batch in received {
        batch.replay(sink)?;
        // The parser may have finished, and need no more.
        let _ = recycle.send(batch);
    }
    Ok(())
}

impl Batch {
    fn replay(&mut self, sink: &mut impl Sink) -> Flow {
        let (mut attributes, mut spill) = (self.attributes.as_slice(), self.spill.as_str());
        let mut rare = self.rare.drain(..);
        let mut current = None;
        for event in self.events.drain(..) {
            let mut take_spill = |length: u32| {
                let taken;
                (taken, spill) = spill.split_at(length as usize);
                taken
            };
            let place = |window, (start, end)| Place { window, start, end };
            match (event, &current) {
                (Event::Start { name, attributes: count, spill }, Some(window)) => {
                    let own;
                    (own, attributes) = attributes.split_at(count as usize);
                    sink.start(&StartTag { window, name, attributes: own, spill: take_spill(spill) })?;
                }
                (Event::Text(at), Some(window)) => sink.text(Text::verbatim(place(window, at)))?,
                (Event::Replaced { at, spill }, Some(window)) => {
                    sink.text(Text { content: take_spill(spill), place: place(window, at), verbatim: false })?;
                }
                (Event::End(at), Some(window)) => sink.end(place(window, at))?,
                _ => match (rare.next(), &current) {
                    (Some(Rare::Window(window)), _) => current = Some(window),
                    (Some(Rare::Scope(change)), _) => sink.scope(&change),
                    (Some(Rare::Warning(warning)), _) => sink.warning(warning),
                    (Some(Rare::Doctype(dtd)), _) => sink.doctype(&dtd),
                    (Some(Rare::Instruction { target, data }), Some(window)) => {
                        sink.instruction(place(window, target), place(window, data))
                    }
                    (Some(Rare::Comment(content)), Some(window)) => sink.comment(place(window, content)),
                    _ => unreachable!("a window is recorded before the events in it"),
                },
            }
        }
        self.attributes.clear();
        self.spill.clear();
        Ok(())
    }
}

impl Recorder {
    fn send(&mut self) -> Flow {
        (self.window, self.bytes) = (0, 0);
        self.full.send(std::mem::take(&mut self.batch)).map_err(|_| Halt::Enough)?;
        self.batch = self.empty.recv().map_err(|_| Halt::Enough)?;
        Ok(())
    }

    fn rare(&mut self, rare: Rare) {
        self.batch.rare.push(rare);
        self.batch.events.push(Event::Rare);
        self.bytes += size_of::<Rare>();
    }

    /// Makes room for an event in `window` that carries `extra` bytes.
    #[inline]
    fn prepare(&mut self, window: &Arc<Window>, extra: usize) -> Flow {
        self.bytes += size_of::<Event>() + extra;
        if self.bytes > BATCH_BYTES || self.window != Arc::as_ptr(window).addr() {
            self.switch(window)?;
        }
        Ok(())
    }

    #[cold]
    fn switch(&mut self, window: &Arc<Window>) -> Flow {
        if self.bytes > BATCH_BYTES {
            self.send()?;
        }
        self.window = Arc::as_ptr(window).addr();
        // Capped, so that the events of one huge window do not get a batch each.
        self.bytes += window.text.len().min(BATCH_BYTES / 4);
        self.rare(Rare::Window(window.clone()));
        Ok(())
    }
}

impl Sink for Recorder {
    fn scope(&mut self, change: &ScopeChange) {
        self.rare(Rare::Scope(change.clone()));
    }

    fn start(&mut self, tag: &StartTag<'_>) -> Flow {
        self.prepare(tag.window, size_of_val(tag.attributes) + tag.spill.len())?;
        if !tag.attributes.is_empty() {
            self.batch.attributes.extend_from_slice(tag.attributes);
        }
        if !tag.spill.is_empty() {
            self.batch.spill.push_str(tag.spill);
        }
        self.batch.events.push(Event::Start {
            name: tag.name,
            attributes: tag.attributes.len() as u32,
            spill: tag.spill.len() as u32,
        });
        Ok(())
    }

    fn text(&mut self, text: Text<'_>) -> Flow {
        let at = (text.place.start, text.place.end);
        if text.verbatim {
            self.prepare(text.place.window, 0)?;
            self.batch.events.push(Event::Text(at));
        } else {
            self.prepare(text.place.window, text.content.len())?;
            self.batch.spill.push_str(text.content);
            self.batch.events.push(Event::Replaced { at, spill: text.content.len() as u32 });
        }
        Ok(())
    }

    fn end(&mut self, name: Place<'_>) -> Flow {
        self.prepare(name.window, 0)?;
        self.batch.events.push(Event::End((name.start, name.end)));
        Ok(())
    }

    fn warning(&mut self, warning: Fault) {
        self.rare(Rare::Warning(warning));
    }

    fn instruction(&mut self, target: Place<'_>, data: Place<'_>) {
        // If the sink has gone, the next event that can fail will say so.
        if self.prepare(target.window, 0).is_ok() {
            self.rare(Rare::Instruction { target: (target.start, target.end), data: (data.start, data.end) });
        }
    }

    fn comment(&mut self, content: Place<'_>) {
        if self.prepare(content.window, 0).is_ok() {
            self.rare(Rare::Comment((content.start, content.end)));
        }
    }

    fn doctype(&mut self, dtd: &Arc<Dtd>) {
        self.rare(Rare::Doctype(dtd.clone()));
    }
}
