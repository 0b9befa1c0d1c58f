//! One fit, to the whole sample or to all but one fold, solved on its shortlist of columns.

use super::cholesky::Cholesky;
use super::column::{Column, Tile, flat, flat_mut, zeros};
use super::descent::Descent;
use super::design::Design;
use super::response::{Family, Response};
use super::screen::Shortlist;
use super::source::Reader;
use crate::{Result, Run};

const MAX_ROUNDS: usize = 200;
/// Columns whose gradient is above this share of the penalty join the working set.
const NEAR: f64 = 0.95;
/// A Newton step that changes no log odds by more than this is sure to lower the objective,
/// because the logistic loss's curvature changes by at most the exponential of that change.
const MAX_STEP: f32 = 1.5;
/// The least weight of a sample. It only slows steps: gradients stay exact.
const MIN_WEIGHT: f32 = 1e-6;
/// Keeps still any combination of covariates that a training set does not determine.
const RIDGE: f64 = 1e-4;
/// How many standard deviations of drift an unlisted column's gradient is allowed for.
const DRIFT: f64 = 3.0;

/// What all fits share.
#[derive(Clone, Copy)]
pub(super) struct Problem<'a> {
    pub(super) design: &'a Design<'a>,
    pub(super) response: &'a Response,
    pub(super) run: Run<'a>,
}

impl Problem<'_> {
    pub(super) fn basis_gradients(&self, residual: &[Tile]) -> Vec<f64> {
        let basis = self.response.basis.iter();
        basis.map(|column| Column::Dense(column).dot(self.run.level, residual)).collect()
    }

    /// Adds multiples of numbered columns, and of the basis, to `target`.
    pub(super) fn combine(
        &self,
        columns: impl Iterator<Item = (u32, f64)>,
        basis: &[f64],
        reader: &mut Reader,
        target: &mut [Tile],
    ) -> Result<()> {
        for (number, scale) in columns.filter(|&(_, scale)| scale != 0.0) {
            self.run.check()?;
            self.design.column(number, reader)?.add_to(self.run.level, scale, None, target);
        }
        for (column, &scale) in self.response.basis.iter().zip(basis) {
            Column::Dense(column).add_to(self.run.level, scale, None, target);
        }
        Ok(())
    }
}

/// A column on a fit's shortlist.
#[derive(Clone, Copy)]
pub(super) struct Term {
    pub(super) number: u32,
    pub(super) coefficient: f64,
    /// Minus the derivative of the loss, at the last scan.
    pub(super) gradient: f32,
    /// The second derivative, or 0 until it is needed.
    pub(super) curvature: f32,
}

/// A solution: the terms that are not zero, and the coefficients of the basis.
#[derive(Clone)]
pub(super) struct Solution {
    pub(super) terms: Vec<Term>,
    pub(super) unpenalised: Vec<f64>,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Outcome {
    /// The fit already met the conditions.
    Unchanged,
    Solved,
    OutOfRounds,
}

pub(super) struct Fit {
    pub(super) held_out: Vec<usize>,
    /// In order of number.
    pub(super) terms: Vec<Term>,
    unpenalised: Vec<f64>,
    /// One over the size of the training set for its rows, and 0 for the others.
    shares: Vec<Tile>,
    /// The linear predictor of every row, held out or not.
    pub(super) predictor: Vec<Tile>,
    /// The trait less its fitted mean, times the share.
    pub(super) residual: Vec<Tile>,
    weights: Vec<Tile>,
    /// The weighted Gram matrix of the basis, once it is needed.
    gram: Option<Cholesky>,
    /// Whether the terms' gradients are those of the residual.
    scanned: bool,
    /// The residual at the last pass, and a bound on the gradients then of unlisted columns.
    screened: (Vec<Tile>, f64),
}

impl Fit {
    pub(super) fn new(response: &Response, held_out: Vec<usize>) -> Self {
        let blank = zeros(response.y.len());
        let mut shares = blank.clone();
        let share = 1.0 / (response.rows.len() - held_out.len()) as f32;
        response.rows.iter().for_each(|&row| flat_mut(&mut shares)[row] = share);
        held_out.iter().for_each(|&row| flat_mut(&mut shares)[row] = 0.0);
        let mut fit = Self {
            held_out,
            terms: Vec::new(),
            unpenalised: vec![0.0; response.basis.len()],
            predictor: blank.clone(),
            residual: blank.clone(),
            weights: shares.clone(),
            shares,
            gram: None,
            scanned: false,
            screened: (blank, f64::INFINITY),
        };
        fit.refresh(response);
        fit
    }

    pub(super) fn support(&self) -> impl Iterator<Item = &Term> {
        self.terms.iter().filter(|term| term.coefficient != 0.0)
    }

    pub(super) fn solution(&self) -> Solution {
        Solution { terms: self.support().copied().collect(), unpenalised: self.unpenalised.clone() }
    }

    /// Goes back to an earlier solution, keeping the shortlist.
    pub(super) fn restore(&mut self, problem: Problem<'_>, solution: Solution) -> Result<()> {
        self.predictor = zeros(self.predictor.len());
        let columns = solution.terms.iter().map(|term| (term.number, term.coefficient));
        let reader = &mut Reader::default();
        problem.combine(columns, &solution.unpenalised, reader, &mut self.predictor)?;
        let listed = self.terms.iter().map(|term| Term { coefficient: 0.0, ..*term });
        self.terms = merge(solution.terms, listed);
        self.unpenalised = solution.unpenalised;
        self.refresh(problem.response);
        Ok(())
    }

    /// Takes a new shortlist, to which the support is added.
    pub(super) fn enlist(&mut self, shortlist: Shortlist) {
        let listed = shortlist.columns.into_iter();
        let listed = listed.map(|(number, gradient)| Term {
            number,
            coefficient: 0.0,
            gradient,
            curvature: 0.0,
        });
        self.terms = merge(self.support().copied().collect(), listed);
        self.screened = (self.residual.clone(), shortlist.bound.into());
    }

    /// Whether the gradient of an unlisted column could plausibly have reached `penalty`.
    ///
    /// The norm of the residual's change is the standard deviation of its product with an
    /// unrelated standardised column.
    pub(super) fn is_in_doubt(&self, penalty: f64) -> bool {
        let changes = flat(&self.residual).iter().zip(flat(&self.screened.0));
        let squares: f64 = changes.map(|(now, then)| f64::from(now - then).powi(2)).sum();
        self.screened.1 + DRIFT * squares.sqrt() > penalty
    }

    /// Takes proximal Newton steps until no listed column breaches its KKT condition by more
    /// than `tolerance`.
    pub(super) fn solve(
        &mut self,
        problem: Problem<'_>,
        penalty: f64,
        tolerance: f64,
    ) -> Result<Outcome> {
        let reader = &mut Reader::default();
        for round in 0..MAX_ROUNDS {
            let breach = self.breach(problem, penalty, reader)?;
            if breach <= tolerance {
                return Ok(if round == 0 { Outcome::Unchanged } else { Outcome::Solved });
            }
            // Far from the optimum, an approximation of the loss is not worth solving exactly.
            let slack =
                if problem.response.family == Family::Binomial { 0.03 * breach } else { 0.0 };
            self.step(problem, penalty, slack.max(tolerance / 2.0), reader)?;
        }
        Ok(Outcome::OutOfRounds)
    }

    fn breach(&mut self, problem: Problem<'_>, penalty: f64, reader: &mut Reader) -> Result<f64> {
        if !std::mem::replace(&mut self.scanned, true) {
            for term in &mut self.terms {
                problem.run.check()?;
                let column = problem.design.column(term.number, reader)?;
                term.gradient = column.dot(problem.run.level, &self.residual) as f32;
            }
        }
        let breaches = self.terms.iter().map(|term| match f64::from(term.gradient) {
            gradient if term.coefficient == 0.0 => gradient.abs() - penalty,
            gradient => (gradient - penalty.copysign(term.coefficient)).abs(),
        });
        let basis = problem.basis_gradients(&self.residual).into_iter().map(f64::abs);
        Ok(breaches.chain(basis).fold(0.0, f64::max))
    }

    fn step(
        &mut self,
        problem: Problem<'_>,
        penalty: f64,
        tolerance: f64,
        reader: &mut Reader,
    ) -> Result<()> {
        let gram = match &mut self.gram {
            Some(gram) => gram,
            unknown => unknown.insert(basis_gram(problem, &self.weights)?),
        };
        let near = |term: &Term| f64::from(term.gradient.abs()) > NEAR * penalty;
        let mut working: Vec<&mut Term> =
            self.terms.iter_mut().filter(|term| term.coefficient != 0.0 || near(term)).collect();
        let n_terms = working.len();
        let mut steps: Vec<f64> = working.iter().map(|term| term.coefficient).collect();
        steps.extend(&self.unpenalised);
        let (weights, residual) = (&self.weights, &mut self.residual);
        let unpenalised = &mut self.unpenalised;
        Descent { problem, penalty, tolerance, weights, gram, residual, unpenalised, reader }
            .minimise(&mut working)?;

        let ends = working.iter().map(|term| &term.coefficient).chain(&self.unpenalised);
        steps.iter_mut().zip(ends).for_each(|(start, end)| *start = end - *start);
        let mut change = zeros(self.predictor.len());
        let columns = working.iter().map(|term| term.number).zip(steps.iter().copied());
        problem.combine(columns, &steps[n_terms..], reader, &mut change)?;
        let mut length = 1.0;
        if problem.response.family == Family::Binomial {
            let trained = flat(&change).iter().zip(flat(&self.shares)).filter(|row| *row.1 > 0.0);
            let largest = trained.fold(MAX_STEP, |largest, row| largest.max(row.0.abs()));
            length = f64::from(MAX_STEP / largest);
            let ends = working.iter_mut().map(|term| &mut term.coefficient);
            let ends = ends.chain(&mut self.unpenalised);
            ends.zip(steps).for_each(|(end, step)| *end -= (1.0 - length) * step);
        }
        Column::Dense(&change).add_to(problem.run.level, length, None, &mut self.predictor);
        self.refresh(problem.response);
        Ok(())
    }

    /// Derives the residual and the weights from the linear predictor.
    fn refresh(&mut self, response: &Response) {
        self.scanned = false;
        let inputs = flat(&response.y).iter().zip(flat(&self.predictor)).zip(flat(&self.shares));
        let rows = flat_mut(&mut self.residual).iter_mut().zip(inputs);
        if response.family == Family::Gaussian {
            return rows.for_each(|(residual, ((y, mean), share))| *residual = share * (y - mean));
        }
        for ((residual, ((y, log_odds), share)), weight) in rows.zip(flat_mut(&mut self.weights)) {
            let sign = 2.0 * y - 1.0;
            // The probability of the other class. The cap keeps it clear of denormal numbers.
            let miss = 1.0 / (1.0 + (sign * log_odds).clamp(-30.0, 30.0).exp());
            *residual = share * sign * miss;
            *weight = share * (miss * (1.0 - miss)).max(MIN_WEIGHT);
        }
        self.gram = None;
        self.terms.iter_mut().for_each(|term| term.curvature = 0.0);
    }
}

/// Both sets of terms in order of number, taking a repeated number from `preferred`.
fn merge(mut preferred: Vec<Term>, others: impl Iterator<Item = Term>) -> Vec<Term> {
    preferred.extend(others);
    preferred.sort_by_key(|term| term.number);
    preferred.dedup_by_key(|term| term.number);
    preferred
}

fn basis_gram(problem: Problem<'_>, weights: &[Tile]) -> Result<Cholesky> {
    let (basis, level) = (&problem.response.basis, problem.run.level);
    let mut rows: Vec<Vec<f64>> = Vec::new();
    for (index, column) in basis.iter().enumerate() {
        problem.run.check()?;
        let mut weighted = zeros(weights.len());
        Column::Dense(column).add_to(level, 1.0, Some(weights), &mut weighted);
        rows.push(basis[..=index].iter().map(|b| Column::Dense(b).dot(level, &weighted)).collect());
    }
    let ridge = RIDGE * rows[0][0];
    Ok(Cholesky::new(rows, ridge))
}
