//! Work inside faer that a time limit or Ctrl-C must be able to end.

use std::sync::mpsc::{RecvTimeoutError, channel};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use faer::Par;
use vi_core::{Failure, Limits};

const POLL: Duration = Duration::from_millis(20);

/// Does `work` on a thread of its own, and waits only as long as the run may go on.
///
/// faer's kernels cannot be stopped. So if the run ends first, the thread finishes the work and drops the result.
pub(super) fn interruptibly<R: Send + 'static>(
    limits: &Limits,
    par: Par,
    work: impl FnOnce(Par) -> R + Send + 'static,
) -> Result<R, Failure> {
    let (work, (sender, receiver)) = (Arc::new(Mutex::new(Some(work))), channel());
    let run = move || {
        let Some(work) = work.lock().ok().and_then(|mut work| work.take()) else { return };
        let pool =
            (par.degree() > 1).then(|| rayon::ThreadPoolBuilder::new().num_threads(par.degree()).build());
        _ = sender.send(match pool {
            Some(Ok(pool)) => pool.install(|| work(par)),
            _ => work(Par::Seq),
        });
    };
    let Ok(worker) = std::thread::Builder::new().spawn(run.clone()) else {
        run();
        return receiver.try_recv().map_err(|_| Failure::Subproblem);
    };
    drop(run);
    loop {
        match receiver.recv_timeout(POLL) {
            Ok(result) => return Ok(result),
            Err(RecvTimeoutError::Timeout) => limits.check()?,
            Err(RecvTimeoutError::Disconnected) => {
                return worker
                    .join()
                    .map_or_else(|panic| std::panic::resume_unwind(panic), |()| Err(Failure::Subproblem));
            }
        }
    }
}
