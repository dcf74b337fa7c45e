//! Calls into Python during a run, and the run's end on an exception or on Ctrl-C.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::sync::{Arc, Mutex, OnceLock};
use std::time::{Duration, Instant};

use numpy::PyArray1;
use pyo3::exceptions::{PyArithmeticError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::PyTuple;
use visolve::{Cancel, Matrix};

use crate::{Object, arrays, invalid};

const POLL: Duration = Duration::from_millis(20);

/// That of a main thread.
const STACK: usize = 8 << 20;

/// What the callbacks of one run share.
#[derive(Default)]
pub struct Calls {
    pub cancel: Cancel,
    any: AtomicBool,
    first_error: OnceLock<PyErr>,
}

impl Calls {
    pub fn callback(self: &Arc<Self>, function: Object, name: &'static str) -> PyResult<Callback> {
        if !function.is_callable() {
            return Err(crate::Fields::is_not(&function, &format!("for {name}, a callable")));
        }
        self.any.store(true, Relaxed);
        Ok(Callback { calls: self.clone(), function: Arc::new(function.unbind()), name })
    }

    pub fn has_callbacks(&self) -> bool {
        self.any.load(Relaxed)
    }

    /// Unless the run has ended in an exception, before or in this work.
    pub fn attached<R>(&self, work: impl FnOnce(Python) -> PyResult<R>) -> Option<R> {
        if self.first_error.get().is_some() {
            return None;
        }
        Python::attach(|py| {
            py.check_signals().and_then(|()| work(py)).map_err(|error| {
                _ = self.first_error.set(error);
                self.cancel.cancel();
            })
        })
        .ok()
    }

    /// Looks for signals now and then between callbacks, if it is called on this thread.
    pub fn poller(self: &Arc<Self>) -> impl Fn() + Send + Sync + 'static {
        let (calls, thread, last) = (self.clone(), std::thread::current().id(), Mutex::new(Instant::now()));
        move || {
            let Ok(mut last) = last.try_lock() else { return };
            // Each look may have to wait for another Python thread to give up the GIL.
            if last.elapsed() > 10 * POLL && std::thread::current().id() == thread {
                calls.attached(|_| Ok(()));
                *last = Instant::now();
            }
        }
    }

    /// Does the work without the GIL. Callbacks stay on this thread, and look for signals. If there
    /// are none, another thread works while this one looks.
    pub fn run<R: Send, E: std::fmt::Display>(
        &self,
        py: Python,
        work: impl FnOnce() -> Result<R, E> + Send,
    ) -> PyResult<R> {
        let work = || work().map_err(invalid);
        let outcome = py.detach(|| {
            if self.has_callbacks() {
                return work();
            }
            std::thread::scope(|scope| {
                let (working, done) = channel::<()>();
                let worker = std::thread::Builder::new()
                    .stack_size(STACK)
                    .spawn_scoped(scope, || (work(), drop(working)).0)?;
                while done.recv_timeout(POLL) == Err(RecvTimeoutError::Timeout) {
                    self.attached(|_| Ok(()));
                }
                worker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
            })
        });
        self.first_error.get().map_or(outcome, |error| Err(error.clone_ref(py)))
    }
}

/// A Python function. After an exception its values are NaN, which the library never accepts.
#[derive(Clone)]
pub struct Callback {
    calls: Arc<Calls>,
    function: Arc<Py<PyAny>>,
    pub name: &'static str,
}

impl Callback {
    pub fn with<R>(&self, work: impl FnOnce(&Object) -> PyResult<R>) -> Option<R> {
        self.calls.attached(|py| work(self.function.bind(py)))
    }

    /// Another function of the same run.
    pub fn sibling(&self, function: Object, name: &'static str) -> PyResult<Self> {
        self.calls.callback(function, name)
    }

    /// The function gets copies, which it may keep or change.
    pub fn call<R>(&self, arguments: &[&[f64]], take: impl FnOnce(&Object) -> PyResult<R>) -> Option<R> {
        self.with(|function| {
            let copies = arguments.iter().map(|values| PyArray1::from_slice(function.py(), values));
            take(&function.call1(PyTuple::new(function.py(), copies)?)?)
        })
    }

    pub fn vector(&self, arguments: &[&[f64]], out: &mut [f64]) {
        if self.call(arguments, |value| arrays::fill(value, self.name, out)).is_none() {
            out.fill(f64::NAN);
        }
    }

    /// As [`vector`](Self::vector), but an error of the kind that Python's arithmetic raises outside its
    /// domain gives NaN, and the run goes on.
    pub fn vector_if_defined(&self, x: &[f64], out: &mut [f64]) {
        let is_filled =
            self.with(|function| match function.call1((PyArray1::from_slice(function.py(), x),)) {
                Err(error)
                    if error.is_instance_of::<PyArithmeticError>(function.py())
                        || error.is_instance_of::<PyValueError>(function.py()) =>
                {
                    Ok(false)
                }
                value => arrays::fill(&value?, self.name, out).map(|()| true),
            });
        if is_filled != Some(true) {
            out.fill(f64::NAN);
        }
    }

    pub fn number(&self, arguments: &[&[f64]]) -> f64 {
        let mut value = [0.0];
        self.vector(arguments, &mut value);
        value[0]
    }

    pub fn matrix(&self, x: &[f64]) -> Matrix {
        self.call(&[x], |value| arrays::returned_matrix(value, self.name, x.len()))
            .unwrap_or_else(|| Matrix::diagonal(vec![f64::NAN; x.len()]))
    }
}
