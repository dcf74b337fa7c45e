//! Threads, delays and orders.

use std::sync::Mutex;
use std::time::Duration;

use visolve::approximation::{Order, Projection};
use visolve::backend::{Blockwise, ClosedForm, Nested};
use visolve::merit::Gap;
use visolve::method::{self, Asynchronous, Update};
use visolve::set::{Ball, Bounds, Product, Simplex};
use visolve::{Error, Method, PartialLinearization, Problem, Solver};

use crate::{iterates, spiral};

fn chain() -> Problem<'static> {
    let set = (0..12).fold(Product::new(), |set, _| {
        set.with(Simplex::unit(3).unwrap()).with(Ball::new([0.0; 2], 1.0).unwrap())
    });
    let f = visolve::map(60, |x, fx| {
        (0..60).for_each(|i| fx[i] = x[i].exp() + 0.3 * x[(i + 7) % 60] - (i as f64).sin())
    });
    Problem::new(f, set).unwrap()
}

#[test]
fn jacobi_and_a_separable_gap_do_not_depend_on_the_threads() {
    let solve = |threads: usize| {
        let search =
            visolve::step::Armijo::on(Gap::regularized(1.0).backend(Blockwise::new(ClosedForm::new)));
        let solution = Solver::new(method::jacobi().step(search)).threads(threads).solve(&chain()).unwrap();
        assert!(solution.is_solved(), "{solution}");
        (solution.x, solution.iterations, solution.counts)
    };
    assert!([2, 3, 8].into_iter().all(|threads| solve(threads) == solve(1)));

    let (problem, y) = (chain(), iterates(method::jacobi(), &chain(), 1).remove(1));
    let whole = Gap::regularized(0.5).value(&problem, &y).unwrap();
    assert!(
        whole > 1e-4
            && Gap::regularized(0.5).backend(Blockwise::new(ClosedForm::new)).value(&problem, &y)
                == Ok(whole)
    );
}

#[test]
fn jacobi_solves_blocks_on_several_threads_at_once() {
    let threads = Mutex::new(std::collections::HashSet::new());
    let f = visolve::map(8, |x, fx| (0..8).for_each(|i| fx[i] = x[i] - 1.0)).with_blocks(|_, own, _, out| {
        threads.lock().unwrap().insert(std::thread::current().id());
        std::thread::sleep(Duration::from_millis(2));
        out[0] = own[0] - 1.0;
    });
    assert!(
        Solver::new(method::jacobi())
            .threads(2)
            .solve(&Problem::new(f, Bounds::free(8)).unwrap())
            .unwrap()
            .is_solved()
    );
    assert_eq!(threads.into_inner().unwrap().len(), 2);
}

/// Every update adds 1 to its variable, so the values that F is shown tell how old they are.
fn counted_updates(bound: u64, replay: Option<u64>) -> (Vec<Update>, [Vec<Vec<f64>>; 3]) {
    let (mut updates, views) = (Vec::new(), Mutex::new([Vec::new(), Vec::new(), Vec::new()]));
    let f = visolve::map(3, |_, fx| fx.fill(-1.0)).with_blocks(|block, own, rest, out| {
        if own[0] == rest[block.start] {
            views.lock().unwrap()[block.start].push(rest.to_vec());
            std::thread::sleep(Duration::from_micros([4000, 0, 100][block.start]));
        }
        out[0] = -1.0;
    });
    let method = Asynchronous::new(bound, || PartialLinearization::new(Projection::new(1.0)))
        .observer(|update| updates.push(update));
    let method = if let Some(seed) = replay { method.replay(seed) } else { method };
    _ = Solver::new(method)
        .threads(3)
        .max_iterations(3)
        .solve(&Problem::new(f, Bounds::free(3)).unwrap())
        .unwrap();
    (updates, views.into_inner().unwrap())
}

#[test]
fn the_delay_bound_is_kept_and_used() {
    for (bound, replay) in [(1, None), (4, None), (1, Some(5)), (4, Some(5))] {
        let (updates, views) = counted_updates(bound, replay);
        let times = |block: usize| {
            updates.iter().filter(move |update| update.block == block).map(|update| update.time as i64)
        };
        let value = |block: usize, time: i64| times(block).filter(|&earlier| earlier < time).count() as f64;
        let (bound, mut outdated) = (bound as i64, false);
        for (block, views) in views.iter().enumerate() {
            let framed: Vec<i64> = [-1].into_iter().chain(times(block)).chain([12 * bound]).collect();
            assert!(framed.windows(2).all(|pair| (1..=bound).contains(&(pair[1] - pair[0]))), "{framed:?}");
            assert_eq!(views.len(), times(block).count());
            for (time, view) in times(block).zip(views) {
                assert_eq!(view[block], value(block, time));
                assert!((0..3).all(|other| {
                    (value(other, time - bound + 1)..=value(other, time)).contains(&view[other])
                }));
                outdated |= (0..3).any(|other| view[other] < value(other, time));
            }
        }
        assert!(updates.iter().all(|update| update.time - update.stamp < bound as u64));
        assert_eq!(outdated, bound > 1);
    }
}

#[test]
fn a_replay_repeats_with_its_seed() {
    let run = |seed| iterates(method::asynchronous_jacobi(3, 0.5).replay(seed), &chain(), 1);
    assert!(run(1) == run(1) && run(1) != run(2));
}

#[test]
fn a_panic_in_one_block_does_not_leave_the_others_waiting() {
    let f = visolve::map(2, |_, fx| fx.fill(-1.0)).with_blocks(|block, _, rest, out| {
        assert!(block.start == 0 || rest[1] < 2.0, "a fault in the user's F");
        out[0] = -1.0;
    });
    let problem = Problem::new(f, Bounds::free(2)).unwrap();
    let method = Asynchronous::new(2, || PartialLinearization::new(Projection::new(1.0)));
    assert!(
        std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| Solver::new(method)
            .threads(2)
            .solve(&problem)))
        .is_err()
    );
}

#[test]
fn bad_settings_are_errors_that_name_them() {
    let indefinite = visolve::Matrix::dense([[1.0, 2.0], [2.0, 1.0]]).unwrap();
    let cases: [(Box<dyn Method>, &str); 9] = [
        (Box::new(method::gauss_seidel(Order::EssentiallyCyclic(vec![0, 0]))), "entry 1 of the order"),
        (
            Box::new(method::gauss_seidel(Order::EssentiallyCyclic(vec![0, 1, 2]))),
            "a block in the order is 2",
        ),
        (Box::new(method::asynchronous_jacobi(0, 0.5)), "delay bound"),
        (Box::new(method::asynchronous_jacobi(2, 1.5)), "fixed step"),
        (Box::new(method::sor(2.0)), "relaxation"),
        (Box::new(method::truncated_newton(0)), "inner steps"),
        (Box::new(method::newton().backend(Nested::default().falling_error(f64::NAN))), "accuracy"),
        (Box::new(method::restricted_simplicial_decomposition(0)), "vertices"),
        (Box::new(method::successive(Projection::in_norm(&indefinite, 1.0))), "positive definite"),
    ];
    for (method, expected) in cases {
        let error = Solver::new(method).solve(&spiral([0.5, 0.5])).unwrap_err().to_string();
        assert!(error.contains(expected), "{error}");
    }
    let on_a_ball =
        Problem::new(visolve::map(2, |_, fx| fx.fill(1.0)), Ball::new([0.0; 2], 1.0).unwrap()).unwrap();
    assert!(matches!(
        Solver::new(method::jacobi()).solve(&on_a_ball),
        Err(Error::Unsupported { needs: "a product set", .. })
    ));
}
