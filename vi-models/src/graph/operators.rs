//! The operators of expressions, with their derivatives. Truth is 1 and falsehood 0.

use super::rounding;

#[derive(Clone, Copy, Debug, PartialEq)]
#[rustfmt::skip]
pub(crate) enum Unary {
    Negate, Abs, Floor, Ceil, Not, Square, Sqrt, Exp, Log, Log10, Logistic,
    Sin, Cos, Tan, Asin, Acos, Atan, Sinh, Cosh, Tanh, Asinh, Acosh, Atanh,
    /// 1/x, and undefined where the logarithm is.
    LogSlope,
    /// (eˣ − 1)/x and log(1 + x)/x, which are 1 at 0.
    ExpQuotient, LogQuotient,
}

#[derive(Clone, Copy, Debug, PartialEq)]
#[rustfmt::skip]
pub(crate) enum Binary {
    Add, Subtract, Multiply, Divide, Remainder, Power, Excess, Atan2, Min, Max,
    SignedPower, Quotient, Precision, Round, Truncate,
    Or, And, Equivalent, Less, AtMost, Equal, AtLeast, Greater, Unequal,
    /// A product in the chain rule, which is 0 where its first factor is, whatever the second.
    Chain,
}

impl Unary {
    pub(super) fn value(self, x: f64) -> f64 {
        match self {
            Self::Negate => -x,
            Self::Abs => x.abs(),
            Self::Floor => x.floor(),
            Self::Ceil => x.ceil(),
            Self::Not => Binary::Equal.value(x, 0.0),
            Self::Square => x * x,
            Self::Sqrt => x.sqrt(),
            Self::Exp => x.exp(),
            Self::Log => x.ln(),
            Self::Log10 => x.log10(),
            Self::LogSlope if x < 0.0 => f64::NAN,
            Self::LogSlope => x.recip(),
            Self::ExpQuotient | Self::LogQuotient if x == 0.0 => 1.0,
            Self::ExpQuotient => x.exp_m1() / x,
            Self::LogQuotient => x.ln_1p() / x,
            Self::Logistic => (1.0 + (-x).exp()).recip(),
            Self::Sin => x.sin(),
            Self::Cos => x.cos(),
            Self::Tan => x.tan(),
            Self::Asin => x.asin(),
            Self::Acos => x.acos(),
            Self::Atan => x.atan(),
            Self::Sinh => x.sinh(),
            Self::Cosh => x.cosh(),
            Self::Tanh => x.tanh(),
            Self::Asinh => x.asinh(),
            Self::Acosh => x.acosh(),
            Self::Atanh => x.atanh(),
        }
    }

    /// At a kink, the slope to the right.
    pub(super) fn slope(self, x: f64, value: f64) -> f64 {
        match self {
            Self::Negate => -1.0,
            Self::Abs => (x + 0.0).signum(),
            Self::Floor | Self::Ceil | Self::Not => 0.0,
            Self::Square => 2.0 * x,
            Self::Sqrt => 0.5 / value,
            Self::Exp => value,
            Self::Log => x.recip(),
            Self::LogSlope => -value * value,
            Self::Log10 => std::f64::consts::LOG10_E / x,
            // The exact forms cancel near 0, where these series are good to 1e-12.
            Self::ExpQuotient if x.abs() < 1e-3 => 0.5 + x * (1.0 / 3.0 + x * (0.125 + x / 30.0)),
            Self::LogQuotient if x.abs() < 1e-3 => -0.5 + x * (2.0 / 3.0 + x * (-0.75 + 0.8 * x)),
            Self::ExpQuotient => (x.exp() - value) / x,
            Self::LogQuotient => ((1.0 + x).recip() - value) / x,
            Self::Logistic => value * self.value(-x),
            Self::Sin => x.cos(),
            Self::Cos => -x.sin(),
            Self::Tan => 1.0 + value * value,
            Self::Asin => (1.0 - x * x).sqrt().recip(),
            Self::Acos => -(1.0 - x * x).sqrt().recip(),
            Self::Atan => (1.0 + x * x).recip(),
            Self::Sinh => x.cosh(),
            Self::Cosh => x.sinh(),
            Self::Tanh => x.cosh().powi(-2),
            Self::Asinh => x.hypot(1.0).recip(),
            Self::Acosh => (x * x - 1.0).sqrt().recip(),
            Self::Atanh => (1.0 - x * x).recip(),
        }
    }
}

impl Binary {
    /// An undefined operand makes the result undefined, unless the first decides an `and` or an `or`.
    pub(super) fn value(self, a: f64, b: f64) -> f64 {
        match self {
            Self::Add => a + b,
            Self::Subtract => a - b,
            Self::Chain if a == 0.0 => 0.0,
            Self::Multiply | Self::Chain => a * b,
            Self::Divide | Self::Quotient if b == 0.0 => f64::NAN,
            Self::Divide => a / b,
            Self::Remainder => a % b,
            Self::Or if a.abs() > 0.0 => 1.0,
            Self::And if a == 0.0 => 0.0,
            _ if a.is_nan() || b.is_nan() => f64::NAN,
            Self::Power if b == 2.0 => a * a,
            Self::Power => a.powf(b),
            Self::SignedPower => a.abs().powf(b).copysign(a + 0.0),
            Self::Quotient => (a / b).trunc(),
            Self::Precision => rounding::precision(a, b),
            Self::Round => rounding::round(a, b),
            Self::Truncate => rounding::truncate(a, b),
            Self::Equivalent => f64::from((a != 0.0) == (b != 0.0)),
            Self::Excess => (a - b).max(0.0),
            Self::Atan2 => a.atan2(b),
            Self::Min => a.min(b),
            Self::Max => a.max(b),
            Self::Or | Self::And => f64::from(b != 0.0),
            Self::Less => f64::from(a < b),
            Self::AtMost => f64::from(a <= b),
            Self::Equal => f64::from(a == b),
            Self::AtLeast => f64::from(a >= b),
            Self::Greater => f64::from(a > b),
            Self::Unequal => f64::from(a != b),
        }
    }

    /// The slopes in a and in b. Those of comparisons and of functions that round are 0.
    pub(super) fn slopes(self, a: f64, b: f64, value: f64) -> [f64; 2] {
        match self {
            Self::Add => [1.0, 1.0],
            Self::Subtract => [1.0, -1.0],
            Self::Multiply | Self::Chain => [b, a],
            Self::Divide => [b.recip(), -value / b],
            Self::Remainder => [1.0, -(a / b).trunc()],
            Self::Power => [
                if b == 0.0 { 0.0 } else { b * a.powf(b - 1.0) },
                if value == 0.0 { 0.0 } else { value * a.ln() },
            ],
            Self::SignedPower => Self::Power.slopes(a.abs(), b, value),
            Self::Excess if a >= b => [1.0, -1.0],
            Self::Atan2 => [b, -a].map(|side| side / (a * a + b * b)),
            Self::Min | Self::Max => [f64::from(value == a), f64::from(value != a)],
            _ => [0.0; 2],
        }
    }
}
