//! A recursive-descent parser for:
//!
//! ```text
//! spec     = item { "+" item }
//! item     = "each" "(" term ")" | term
//! term     = name [ "(" [ argument { "," argument } ] ")" ]
//! argument = name [ "=" ( word | setting ) ]
//! setting  = "fixed" "(" values ")" | values
//! values   = quantity | "[" quantity { "," quantity } "]"
//! ```

use std::str::FromStr;

use super::{Quantity, Rank, Setting, Sharing, Spec, TermSpec};
use crate::Family;

/// Why a text is not a [`Spec`] or a [`Quantity`].
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{problem}{}", if *position > 0 { format!(" (at character {})", position + 1) } else { String::new() })]
#[non_exhaustive]
pub struct SpecError {
    /// How many characters come before the fault.
    pub position: usize,
    /// What is wrong.
    pub problem: String,
}

impl FromStr for Spec {
    type Err = SpecError;

    fn from_str(text: &str) -> Result<Self, SpecError> {
        let mut parser = Parser { text, rest: text, token: 0 };
        let mut terms = vec![parser.item()?];
        while parser.eat("+") {
            terms.push(parser.item()?);
        }
        if parser.rest.is_empty() {
            Ok(Self { terms })
        } else {
            Err(parser.expected("`+` or the end"))
        }
    }
}

struct Parser<'a> {
    text: &'a str,
    rest: &'a str,
    /// Where the token last looked at begins, in bytes.
    token: usize,
}

impl<'a> Parser<'a> {
    fn item(&mut self) -> Result<TermSpec, SpecError> {
        if !self.eat("each") {
            return self.term(Sharing::Joint { rank: Rank::AtMost(1), own: true });
        }
        self.require("(")?;
        let term = self.term(Sharing::Each)?;
        self.require(")").map(|()| term)
    }

    fn term(&mut self, sharing: Sharing) -> Result<TermSpec, SpecError> {
        let name = self.word("a kernel")?;
        let start = self.token;
        let family = Family::named(name).ok_or_else(|| {
            let known: Vec<_> = Family::ALL.iter().map(|family| family.name()).collect();
            self.fail(format!("`{name}` is not a kernel; the kernels are {}", known.join(", ")))
        })?;
        let (lengthscale, period, variance) = (None, None, None);
        let mut term =
            TermSpec { family, sharing, isotropic: false, lengthscale, period, variance };

        if self.eat("(") && !self.eat(")") {
            let mut seen = Vec::new();
            while seen.is_empty() || self.eat(",") {
                let key = self.word("an argument")?;
                if seen.contains(&key) {
                    return Err(self.fail(format!("`{key}` is given twice")));
                }
                seen.push(key);
                self.argument(key, &mut term)?;
            }
            self.require(")")?;
        }
        match contradiction(&term) {
            Some(problem) => Err(Self { token: start, ..*self }.fail(problem.into())),
            None => Ok(term),
        }
    }

    fn argument(&mut self, key: &str, term: &mut TermSpec) -> Result<(), SpecError> {
        match (key, &mut term.sharing) {
            ("rank", Sharing::Joint { rank, .. }) => *rank = self.rank()?,
            ("own", Sharing::Joint { own, .. }) => *own = self.switch()?,
            ("rank" | "own", Sharing::Each) => {
                return Err(self.fail(format!("`{key}` has no meaning inside `each`")));
            }
            ("isotropic", _) => term.isotropic = self.switch()?,
            ("lengthscale", _) => term.lengthscale = Some(self.setting()?),
            ("period", _) => term.period = Some(self.setting()?),
            ("variance", _) => term.variance = Some(self.setting()?),
            _ => {
                let known = "rank, own, isotropic, lengthscale, period and variance";
                return Err(self.fail(format!("`{key}` is not an argument; they are {known}")));
            }
        }
        Ok(())
    }

    fn rank(&mut self) -> Result<Rank, SpecError> {
        self.require("=")?;
        match self.word("a rank")? {
            "full" => Ok(Rank::Full),
            word => word.parse().map(Rank::AtMost).map_err(|_| {
                self.fail(format!("a rank is a whole number or `full`, not `{word}`"))
            }),
        }
    }

    /// `=true`, `=false`, or nothing, which is true.
    fn switch(&mut self) -> Result<bool, SpecError> {
        if !self.eat("=") {
            return Ok(true);
        }
        let word = self.word("`true` or `false`")?;
        let switch = word.to_ascii_lowercase().parse();
        switch.map_err(|_| self.fail(format!("expected `true` or `false`, found `{word}`")))
    }

    fn setting(&mut self) -> Result<Setting, SpecError> {
        self.require("=")?;
        let fixed = self.eat("fixed");
        if fixed {
            self.require("(")?;
        }
        let listed = self.eat("[");
        let mut values = vec![self.quantity()?];
        if listed {
            while self.eat(",") {
                values.push(self.quantity()?);
            }
            self.require("]")?;
        }
        if fixed {
            self.require(")")?;
        }
        Ok(Setting { values, fixed })
    }

    fn quantity(&mut self) -> Result<Quantity, SpecError> {
        let text = self.take("a number", |c| c.is_alphanumeric() || ".+-".contains(c))?;
        text.parse().map_err(|error: SpecError| self.fail(error.problem))
    }

    fn word(&mut self, what: &str) -> Result<&'a str, SpecError> {
        self.take(what, |c| c.is_alphanumeric() || "_.-".contains(c))
    }

    fn take(&mut self, what: &str, belongs: fn(char) -> bool) -> Result<&'a str, SpecError> {
        self.skip_spaces();
        let (token, rest) =
            self.rest.split_at(self.rest.find(|c| !belongs(c)).unwrap_or(self.rest.len()));
        self.rest = rest;
        if token.is_empty() { Err(self.expected(what)) } else { Ok(token) }
    }

    fn eat(&mut self, token: &str) -> bool {
        self.skip_spaces();
        self.rest.strip_prefix(token).map(|rest| self.rest = rest).is_some()
    }

    fn require(&mut self, token: &str) -> Result<(), SpecError> {
        if self.eat(token) { Ok(()) } else { Err(self.expected(&format!("`{token}`"))) }
    }

    fn skip_spaces(&mut self) {
        self.rest = self.rest.trim_start();
        self.token = self.text.len() - self.rest.len();
    }

    fn expected(&self, what: &str) -> SpecError {
        let found = self.rest.chars().next().map_or("the end".into(), |c| format!("`{c}`"));
        self.fail(format!("expected {what}, found {found}"))
    }

    fn fail(&self, problem: String) -> SpecError {
        SpecError { position: self.text[..self.token].chars().count(), problem }
    }
}

/// What is wrong with a term whose arguments are each valid.
fn contradiction(term: &TermSpec) -> Option<&'static str> {
    let periodic = term.family == Family::Periodic;
    let mut variances = term.variance.iter().flat_map(|setting| &setting.values);
    if term.sharing == (Sharing::Joint { rank: Rank::AtMost(0), own: false }) {
        Some("a term with `rank=0` and `own=false` is zero")
    } else if periodic && term.period.is_none() {
        Some("`periodic` needs a period to start from, as in `periodic(period=1d)`")
    } else if !periodic && term.period.is_some() {
        Some("only `periodic` has a period")
    } else if term.isotropic && term.lengthscale.as_ref().is_some_and(|l| l.values.len() > 1) {
        Some("an isotropic term has one lengthscale")
    } else if variances.any(Quantity::is_duration) {
        Some("a variance is a plain number")
    } else {
        None
    }
}
