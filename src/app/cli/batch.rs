//! Works on several inputs at once, and hands the results over in order.

use std::{
    collections::BTreeMap,
    num::NonZeroUsize,
    sync::{
        atomic::{AtomicUsize, Ordering},
        mpsc,
    },
    thread,
};

use super::{certificate::Destination, inputs::Input, output::Output};
use crate::{
    app::jobs::{Pool, Task},
    base::{Options, background::confinement},
};

/// In a confined process, the room for each input at hand, with its two threads.
const ROOM: u64 = 32 << 20;

pub fn run(
    inputs: &[Input],
    jobs: Option<NonZeroUsize>,
    task: &Task,
    options: &Options,
    destination: &Destination,
    output: &mut Output,
) {
    let pool = Pool::keeping(inputs.len());
    output.expect(inputs.len(), "files");
    let attend = |input: &Input| super::attend(input, task, options, &pool);
    in_order(inputs, jobs, attend, |(mut answer, source)| {
        let certificate = answer.certificate.take();
        output.answer(answer, &source);
        destination.write(certificate, output);
        output.advance();
    });
}

pub fn in_order<Item: Sync, Result: Send>(
    inputs: &[Item],
    jobs: Option<NonZeroUsize>,
    attend: impl Fn(&Item) -> Result + Sync,
    mut deliver: impl FnMut(Result),
) {
    if let [only] = inputs {
        return deliver(attend(only));
    }
    let jobs = jobs
        .or(thread::available_parallelism().ok())
        .map_or(1, NonZeroUsize::get)
        .min(inputs.len())
        .min(confinement().map_or(usize::MAX, |bytes| (bytes / ROOM).max(1) as usize));
    let (next, (sender, results)) = (AtomicUsize::new(0), mpsc::channel());
    thread::scope(|scope| {
        let threads = Vec::from_iter(std::iter::repeat_n(sender, jobs).map(|sender| {
            let (next, attend) = (&next, &attend);
            scope.spawn(move || {
                let turns = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed));
                turns
                    .map_while(|at| Some((at, inputs.get(at)?)))
                    .try_for_each(|(at, input)| sender.send((at, attend(input))).ok())
            })
        }));
        let (mut early, mut due) = (BTreeMap::new(), 0);
        for (at, result) in results {
            early.insert(at, result);
            while let Some(result) = early.remove(&due) {
                deliver(result);
                due += 1;
            }
        }
        // Dropping a handle would detach it, which can crash: see `background`.
        for thread in threads {
            thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
        }
    });
}
