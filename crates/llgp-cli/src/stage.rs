//! From the library's news of progress to what the bar says: the stage, its share, and the time left.

use std::time::{Duration, Instant};

use llgp::Progress;

/// A rate is trusted once this share is done, and this much time has passed.
const FIRST_SHARE: f64 = 0.03;
const FIRST_TIME: Duration = Duration::from_millis(300);

#[derive(Clone, Copy, Debug, PartialEq)]
enum Kind {
    /// With the seconds that it is expected to take.
    Choosing(f64),
    Fitting,
    Learning,
    Predicting,
}

/// The work that is going on.
#[derive(Debug, Default)]
pub struct Stage {
    /// What it is, when it was first heard of, and the share that was done then.
    began: Option<(Kind, Instant, f64)>,
    share: f64,
    candidates: usize,
}

impl Stage {
    /// Takes in some news. Returns the stage's name and the share of it that is done, if it has any.
    pub fn follow(&mut self, progress: Progress, now: Instant) -> Option<(String, f64)> {
        let choosing = self.began.filter(|began| matches!(began.0, Kind::Choosing(_)));
        let (kind, share, name) = match (progress, choosing) {
            (Progress::Expecting { seconds, .. }, _) => {
                *self = Self::default();
                (Kind::Choosing(seconds as f64), 0.0, "choosing a kernel".into())
            }
            (Progress::Learning { thousandths, .. }, _) => {
                (Kind::Learning, thousandths as f64 / 1e3, "learning".into())
            }
            (Progress::Predicting { done, total, .. }, _) => {
                (Kind::Predicting, done as f64 / total.max(1) as f64, "predicting".into())
            }
            // A search has no end in sight but its expected time, which it nears and never reaches.
            (_, Some((kind @ Kind::Choosing(seconds), began, _))) => {
                if let Progress::Choosing { candidates, .. } = progress {
                    self.candidates = candidates;
                }
                let share =
                    ((now - began).as_secs_f64() / seconds).atan() / std::f64::consts::FRAC_PI_2;
                (kind, share, format!("choosing a kernel: {} compared", self.candidates))
            }
            (Progress::Fitting { steps, thousandths, .. }, _) => {
                (Kind::Fitting, thousandths as f64 / 1e3, format!("fitting: step {steps}"))
            }
            _ => return None,
        };
        self.advance(kind, share, now);
        Some((name, self.share))
    }

    /// A share never falls within a stage, but by so much that the work must have started again.
    fn advance(&mut self, kind: Kind, share: f64, now: Instant) {
        if self.began.is_none_or(|began| began.0 != kind) || share < 0.5 * self.share {
            (self.began, self.share) = (Some((kind, now, share)), share);
        }
        self.share = self.share.max(share);
    }

    /// At the rate so far.
    pub fn time_left(&self, now: Instant) -> Option<Duration> {
        let (_, began, first) = self.began?;
        let (spent, done) = (now - began, self.share - first);
        (done >= FIRST_SHARE && spent >= FIRST_TIME)
            .then(|| spent.mul_f64((1.0 - self.share).max(0.0) / done))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_time_left_follows_the_rate_of_the_present_stage() {
        let (mut stage, start) = (Stage::default(), Instant::now());
        let mut left = |kind, share, seconds| {
            let now = start + Duration::from_secs(seconds);
            stage.advance(kind, share, now);
            stage.time_left(now).map(|left| left.as_secs_f64().round())
        };
        assert_eq!(left(Kind::Learning, 0.0, 0), None);
        assert_eq!(left(Kind::Learning, 0.25, 10), Some(30.0));
        assert_eq!(left(Kind::Learning, 0.2, 10), Some(30.0));
        assert_eq!(left(Kind::Predicting, 0.5, 40), None);
        assert_eq!(left(Kind::Predicting, 0.75, 42), Some(2.0));
    }
}
