//! Termination of random linear loops, against running them.

use fastrand::Rng;
use hoarekat::{Options, Source, Verdict};

/// The coefficients of `x`, `y` and 1.
type Form = [i128; 3];

/// `while guard > 0 do if test > 0 then x, y := arms[0] else x, y := arms[1] fi end`
struct Loop {
    guard: Form,
    test: Form,
    arms: [[Form; 2]; 2],
}

impl Loop {
    fn random(random: &mut Rng) -> Self {
        let mut form = || [(); 3].map(|()| i128::from(random.i8(-1..=1)));
        let (guard, test) = (form(), form());
        let arms = [(); 2].map(|()| {
            let ([x, y, a], [_, _, b]) = (form(), form());
            [[1, y, a], [x * a * b, 1, b]]
        });
        Loop { guard, test, arms }
    }

    fn text(&self) -> String {
        let words = |[x, y, one]: Form| format!("({x}) * x + ({y}) * y + ({one})");
        let [yes, no] = self.arms.map(|[x, y]| format!("x, y := {}, {}", words(x), words(y)));
        format!(
            "while {} > 0 do if {} > 0 then {yes} else {no} fi end",
            words(self.guard),
            words(self.test)
        )
    }

    /// Whether it stops within some thousands of iterations, and before its numbers are huge.
    fn stops(&self, [mut x, mut y]: [i128; 2]) -> bool {
        for _ in 0..5_000 {
            let value = |form: Form| form[0] * x + form[1] * y + form[2];
            if value(self.guard) <= 0 || x.abs().max(y.abs()) > 1 << 100 {
                return value(self.guard) <= 0;
            }
            [x, y] = self.arms[usize::from(value(self.test) <= 0)].map(value);
        }
        false
    }
}

#[test]
fn measures_and_recurrent_sets_agree_with_runs() {
    let (mut random, mut counts) = (Rng::with_seed(16), [0; 2]);
    for _ in 0..60 {
        let own = Loop::random(&mut random);
        let text = own.text();
        let report =
            hoarekat::verify(&Source::new("test.imp", &text), &Options::default().total(true));
        if report.verdict == Verdict::Verified {
            assert!((0..13 * 13).all(|at| own.stops([at / 13 - 6, at % 13 - 6])), "{text}");
            counts[0] += 1;
        }
        for failure in report.failures.iter().filter(|own| own.recurrent_set.is_some()) {
            let inputs = failure.inputs.as_ref().unwrap();
            let start = ["x", "y"]
                .map(|name| inputs.get(name).map_or(0, |own| own.to_string().parse().unwrap()));
            assert!(!own.stops(start), "{text}");
            counts[1] += 1;
        }
    }
    assert!(counts.iter().all(|&count| count >= 8), "{counts:?}");
}
