//! The linear equations that some vectors of integers all meet (Karr's domain).

use std::collections::BTreeMap;

use crate::{
    base::{Budget, tuning},
    logic::{Int, gcd},
};

/// Coefficients by position, whose sum with a vector is 0.
pub type Equation = BTreeMap<usize, Int>;

/// The last position of each equation is in no other, and they are in the order of those.
#[derive(Clone)]
pub struct Affine(pub Vec<Equation>);

impl Affine {
    /// The equations of no vector at all.
    pub fn new(positions: usize) -> Self {
        Affine((0..positions).map(|at| [(at, Int::ONE)].into()).collect())
    }

    /// Keeps what `vector` meets too, and says whether anything was lost.
    pub fn admit(&mut self, vector: &[Int]) -> bool {
        let residue = |equation: &Equation| {
            equation.iter().map(|(&at, coefficient)| coefficient * &vector[at]).sum::<Int>()
        };
        Budget::spend(
            self.0.iter().map(|own| own.len() as u64).sum::<u64>() * 4 * tuning::EVALUATION,
        );
        let Some(first) = self.0.iter().position(|equation| !residue(equation).is_zero()) else {
            return false;
        };
        let pivot = self.0.remove(first);
        let pivot_residue = residue(&pivot);
        for equation in &mut self.0[first..] {
            let own = residue(equation);
            if own.is_zero() {
                continue;
            }
            equation.values_mut().for_each(|coefficient| *coefficient *= &pivot_residue);
            pivot.iter().for_each(|(&at, coefficient)| {
                *equation.entry(at).or_default() -= coefficient * &own
            });
            equation.retain(|_, coefficient| !coefficient.is_zero());
            let common =
                equation.values().fold(Int::ZERO, |common, coefficient| gcd(&common, coefficient));
            equation.values_mut().for_each(|coefficient| *coefficient /= &common);
        }
        true
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_true_equation_survives() {
        let mut affine = Affine::new(4);
        for (x, y) in [(0, 0), (1, 5), (2, 3), (7, -1)] {
            affine.admit(&[1, x, y, 2 * x - y + 3].map(Int::from));
        }
        let [only] = &affine.0[..] else { panic!() };
        assert_eq!(
            only.values().map(|coefficient| coefficient * &only[&3]).collect::<Vec<_>>(),
            [-3, -2, 1, 1].map(Int::from)
        );
        assert!(affine.admit(&[1, 0, 0, 4].map(Int::from)) && affine.0.is_empty());
    }
}
