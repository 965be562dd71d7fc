//! The search for a valid patch, and the choice of what to keep of it.

use super::freedom::Freedom;
use super::minimise::{Objective, minimise};
use super::patch::{Attempt, Boundary, Outcome, PatchCell, Reach, State};
use super::problem::{Problem, Term};
use super::samples::{DENSEST, Tables};
use super::stiffness::Stiffness;
use super::target;
use crate::geometry::{Cells, Work, fill_lane};
use crate::lagrange::CellType;
use crate::support::simd::Quad;
use crate::support::vec3::{self, Vec3};
use std::collections::BTreeSet;

/// The search ends once each cell has this [margin](Term::margin). A sound cell that had less need only keep most of it.
const AMPLE: f64 = 0.25;
const KEPT: f64 = 0.8;
/// The margin that any cell should get, and all that the boundary has to pay for.
const ENOUGH: f64 = 0.1;
/// Below this margin a cell is [weak](State::Weak), unless it was so before.
const SCANT: f64 = 0.06;
/// A weak cell whose margin has grown by less than this factor would gain nothing from a wider patch either.
const WORTHWHILE: f64 = 1.2;

/// The budget: stages with one `ε`, and steps in each.
const MOST_STAGES: usize = 40;
const STEPS: usize = 20;
/// The stages in a [narrow](Reach::Narrow) patch.
const NARROW_STAGES: usize = 3;
/// Each stage leaves this share of `χ` at the worst sample.
const SOFTNESS_KEPT: f64 = 0.4;
/// The `ε` of a barrier.
const HARD: f64 = 1e-7;
/// If so many stages in a row do not lift the least det F by this share, the worst cells are given up.
const PATIENCE: usize = 3;
const PROGRESS: f64 = 0.05;
/// The springs' weight falls from the first to the last by this factor, as long as the cells lack margin.
const FIRST_SPRINGS: f64 = 5000.0;
const LAST_SPRINGS: f64 = 1.0;
const SLACKENING: f64 = 0.3;
/// Their weight in the preconditioner, which is made once.
const TYPICAL_SPRINGS: f64 = 100.0;

/// The cells ascend by global index. The result depends on nothing but them. It is empty if a narrow patch does not
/// reach all its goals at once.
pub(crate) fn untangle(cells: &[PatchCell], world: usize, attempt: Attempt, tables: &Tables) -> Vec<Outcome> {
    let mut search = Search::new(cells, world, attempt.boundary, tables);
    if attempt.reach == Reach::Narrow {
        return search.try_briefly();
    }
    if attempt.boundary == Boundary::StartsStraight {
        search.steps = search.problem.freedom.unknowns.iter().map(|unknown| unknown.to_straight).collect();
        search.problem.freedom.restrict(&mut search.steps);
    }
    let start = search.steps.clone();
    let mut verdicts = search.descend_until_proven();
    if attempt.boundary == Boundary::StartsStraight && faults(&verdicts) > 0 {
        verdicts = search.retreat_towards(&start, verdicts);
    }
    let verdicts = search.keep_only_gains(verdicts);
    search.outcomes(&verdicts)
}

#[derive(Clone, Copy)]
struct Verdict {
    is_valid: bool,
    /// Whether it is also the right way round.
    is_right: bool,
    margin: f64,
}

fn faults(verdicts: &[Verdict]) -> usize {
    verdicts.iter().filter(|verdict| !verdict.is_right).count()
}

struct Search<'a> {
    problem: Problem<'a>,
    tables: &'a Tables,
    world: usize,
    /// Of the unknowns.
    steps: Vec<Vec3>,
    before: Vec<Verdict>,
    /// The cells with a fault that no moving node reaches.
    is_stuck: Vec<bool>,
    stages_left: usize,
}

impl<'a> Search<'a> {
    fn new(cells: &'a [PatchCell], world: usize, boundary: Boundary, tables: &'a Tables) -> Self {
        let (targets, freedom) = (target::of_cells(cells), Freedom::new(cells, world, boundary));
        let terms =
            cells.iter().zip(&freedom.of_nodes).map(|(cell, unknowns)| Term::new(tables, cell, unknowns, 0)).collect();
        let stiffness = Stiffness::new(cells, &targets, &freedom, tables, TYPICAL_SPRINGS);
        let steps = vec![[0.0; 3]; freedom.unknowns.len()];
        let springs = vec![FIRST_SPRINGS; steps.len()];
        let problem = Problem { cells, targets, freedom, terms, stiffness, epsilon: 1.0, springs };
        let mut search =
            Self { problem, tables, world, steps, before: vec![], is_stuck: vec![], stages_left: MOST_STAGES };
        search.before = search.judge();
        let [least, goal] = if boundary == Boundary::Stays { [ENOUGH, AMPLE] } else { [0.0, ENOUGH] };
        for ((term, before), cell) in search.problem.terms.iter_mut().zip(&search.before).zip(cells) {
            term.goal = if before.is_right && !cell.is_seed { (KEPT * before.margin).clamp(least, goal) } else { goal };
            term.is_given_up = term.measured.out_of_reach <= 0.0;
            search.is_stuck.push(term.is_given_up);
        }
        search
    }

    /// The proof for each cell, after the present steps.
    fn judge(&mut self) -> Vec<Verdict> {
        self.problem.measure(&self.steps);
        let Problem { cells, terms, .. } = &self.problem;
        let complete = |(index, cell): (usize, &PatchCell)| {
            (cell.cell_type(), cell.complete(self.problem.points(index, &self.steps)))
        };
        let proofs =
            Work { cells: &Proposed(cells.iter().enumerate().map(complete).collect()), world: self.world }.validities();
        let verdict = |(term, is_valid): (&Term, bool)| {
            let is_right = is_valid && term.measured.all.least + term.measured.all.greatest > 0.0;
            Verdict { is_valid, is_right, margin: term.margin() }
        };
        terms.iter().zip(proofs.iter().map(|proof| proof.is_valid())).map(verdict).collect()
    }

    /// One short descent, which counts only if it reaches every goal.
    fn try_briefly(mut self) -> Vec<Outcome> {
        self.stages_left = 1 + NARROW_STAGES;
        self.descend();
        let verdicts = self.judge();
        let has_reached = self.problem.terms.iter().all(|term| term.margin() >= term.goal);
        if has_reached && faults(&verdicts) == 0 { self.outcomes(&verdicts) } else { vec![] }
    }

    /// Where the samples miss a fault that the proof finds, there are more of them in the next descent.
    fn descend_until_proven(&mut self) -> Vec<Verdict> {
        let mut verdicts = self.before.clone();
        loop {
            let Problem { cells, terms, freedom, .. } = &mut self.problem;
            let mut has_missed = false;
            for (cell, term) in terms.iter_mut().enumerate().filter(|(cell, _)| !verdicts[*cell].is_valid) {
                if term.measured.all.least > 0.0 && term.density < DENSEST {
                    let mut denser = Term::new(self.tables, &cells[cell], &freedom.of_nodes[cell], term.density + 1);
                    denser.goal = term.goal;
                    (*term, has_missed) = (denser, true);
                }
            }
            if !has_missed && self.stages_left < MOST_STAGES || self.stages_left == 0 {
                return verdicts;
            }
            self.descend();
            verdicts = self.judge();
        }
    }

    /// Lowers `ε` as the tangle opens, and slackens the springs while the cells lack margin.
    fn descend(&mut self) {
        let problem = &mut self.problem;
        let least = |problem: &Problem<'_>| problem.hopeful().map(|term| term.measured.in_reach).fold(1.0, f64::min);
        problem.measure(&self.steps);
        let (mut best, mut idle) = (least(problem), 0);
        problem.epsilon = first_epsilon(best);
        self.stages_left -= 1;
        while self.stages_left > 0 && !self.steps.is_empty() {
            self.stages_left -= 1;
            minimise(problem, &mut self.steps, STEPS);
            if problem.is_good_enough() {
                return;
            }
            let reached = least(problem);
            let can_slacken = problem.slacken(SLACKENING, LAST_SPRINGS);
            idle = if can_slacken || reached > best + PROGRESS * best.abs() { 0 } else { idle + 1 };
            best = best.max(reached);
            if reached > 0.0 && idle > 0 && problem.epsilon == HARD {
                return;
            } else if reached <= 0.0 && idle >= PATIENCE {
                problem.terms.iter_mut().for_each(|term| term.is_given_up |= term.measured.in_reach <= 0.5 * reached);
                (best, idle) = (least(problem), 0);
                problem.epsilon = first_epsilon(best);
            } else {
                problem.epsilon = next_epsilon(problem.epsilon, reached);
            }
        }
    }

    /// Goes back towards other steps, as far as it takes to leave no fault. If that fails, it stays.
    fn retreat_towards(&mut self, safe: &[Vec3], verdicts: Vec<Verdict>) -> Vec<Verdict> {
        let bold = self.steps.clone();
        for share in [0.75, 0.5, 0.25, 0.0] {
            self.steps = safe
                .iter()
                .zip(&bold)
                .map(|(&safe, &bold)| vec3::add_scaled(safe, share, vec3::sub(bold, safe)))
                .collect();
            let verdicts = self.judge();
            if faults(&verdicts) == 0 {
                return verdicts;
            }
        }
        self.steps = bold;
        verdicts
    }

    /// Takes back the steps of each cell that has got worse, and all steps if the patch has not got better.
    fn keep_only_gains(&mut self, mut verdicts: Vec<Verdict>) -> Vec<Verdict> {
        let is_spoilt =
            |before: &Verdict, now: &Verdict| before.is_valid && !now.is_valid || before.is_right && !now.is_right;
        loop {
            let spoilt = (0..verdicts.len()).filter(|&cell| is_spoilt(&self.before[cell], &verdicts[cell]));
            let of_spoilt = spoilt.flat_map(|cell| &self.problem.freedom.of_nodes[cell]);
            let unknowns: Vec<usize> = of_spoilt.flatten().copied().collect();
            if unknowns.iter().all(|&unknown| self.steps[unknown] == [0.0; 3]) {
                break;
            }
            unknowns.into_iter().for_each(|unknown| self.steps[unknown] = [0.0; 3]);
            verdicts = self.judge();
        }
        let badness = |verdicts: &[Verdict]| {
            let margins = verdicts.iter().filter(|verdict| verdict.is_right).map(|verdict| verdict.margin);
            (faults(verdicts), margins.map(|margin| (SCANT - margin).max(0.0)).sum::<f64>())
        };
        if badness(&verdicts) < badness(&self.before) {
            return verdicts;
        }
        self.steps.fill([0.0; 3]);
        self.before.clone()
    }

    fn outcomes(&self, verdicts: &[Verdict]) -> Vec<Outcome> {
        let Problem { cells, freedom, .. } = &self.problem;
        let is_whole = cells.iter().flat_map(|cell| &cell.entities).all(|entity| entity.is_inside);
        let outcome = |(index, cell): (usize, &PatchCell)| {
            let (before, now) = (self.before[index], verdicts[index]);
            let least = if before.is_right && !cell.is_seed { SCANT.min(0.5 * before.margin) } else { SCANT };
            let state = match now.is_right {
                true if now.margin < least => State::Weak,
                true => State::Sound,
                false => State::Faulty,
            };
            let is_stuck = self.is_stuck[index] && cell.entities.iter().all(|entity| entity.is_inside);
            let stays_weak =
                state == State::Weak && before.is_right && cell.is_seed && now.margin < WORTHWHILE * before.margin;
            let is_in_vain = is_whole && faults(verdicts) == faults(&self.before);
            Outcome {
                state,
                is_settled: is_stuck || stays_weak || is_in_vain,
                points: self.problem.points(index, &self.steps).collect(),
                are_held: freedom.are_held[index].clone(),
            }
        };
        cells.iter().enumerate().map(outcome).collect()
    }
}

/// A greater one would smooth the patch like a harmonic map, which folds it where the boundary is concave.
fn first_epsilon(least: f64) -> f64 {
    (-least).clamp(0.1, 0.3)
}

/// The `ε` that leaves a share of `χ` at the least det F.
fn next_epsilon(epsilon: f64, least: f64) -> f64 {
    let chi = SOFTNESS_KEPT * 0.5 * (least + epsilon.hypot(least));
    if least < chi { (2.0 * (chi * (chi - least)).sqrt()).max(HARD) } else { HARD }
}

/// Complete cells, for the proof.
struct Proposed(Vec<(CellType, Vec<Vec3>)>);

impl Cells for Proposed {
    fn len(&self) -> usize {
        self.0.len()
    }

    fn cell_types(&self) -> BTreeSet<CellType> {
        self.0.iter().map(|&(cell_type, _)| cell_type).collect()
    }

    fn cell_type(&self, cell: usize) -> CellType {
        self.0[cell].0
    }

    fn gather(&self, cell: usize, lane: usize, out: &mut [[Quad; 3]]) {
        fill_lane(self.0[cell].1.iter().map(|point| &point[..]), lane, out);
    }
}
