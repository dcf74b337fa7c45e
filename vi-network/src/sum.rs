/// A sum with Neumaier's compensation. A gap of 1e-14 is the difference of two sums of many terms.
pub(crate) fn compensated(terms: impl IntoIterator<Item = f64>) -> f64 {
    let (sum, lost) = terms.into_iter().fold((0.0, 0.0), |(sum, lost): (f64, f64), term| {
        let next = sum + term;
        (next, lost + if sum.abs() >= term.abs() { (sum - next) + term } else { (term - next) + sum })
    });
    if sum.is_finite() { sum + lost } else { sum }
}

#[test]
fn small_terms_survive_large_ones() {
    assert_eq!(compensated([1.0, 1e100, 1.0, -1e100]), 2.0);
}
