//! A recursive-descent parser for:
//!
//! ```text
//! spec     = "bank" | item { "+" item }
//! item     = "each" "(" term ")" | term
//! term     = factor { "*" factor }
//! factor   = name [ "(" [ argument { "," argument } ] ")" ]
//! argument = name [ "=" ( word | list(name) | setting ) ]
//! setting  = "fixed" "(" list(quantity) ")" | bounds | list(quantity) [ "in" bounds ]
//! bounds   = quantity ".." quantity
//! list(x)  = x | "[" x { "," x } "]"
//! ```

use std::str::FromStr;

use super::error::SpecError;
use super::{FactorSpec, Quantity, Rank, Setting, Sharing, Spec, TermSpec};
use crate::{Family, Shape};

impl FromStr for Spec {
    type Err = SpecError;

    fn from_str(text: &str) -> Result<Self, SpecError> {
        Self::parse_with(text, &[])
    }
}

impl Spec {
    /// Reads a spec that may also name these kernels of the caller's own.
    pub fn parse_with(text: &str, shapes: &[&'static dyn Shape]) -> Result<Self, SpecError> {
        let families: Vec<_> = shapes
            .iter()
            .map(|&shape| Family::Custom(shape))
            .chain(Family::ALL.iter().copied())
            .collect();
        if text.trim() == "bank" && families.iter().all(|family| family.name() != "bank") {
            return Ok(Self::bank());
        }
        let mut parser = Parser { text, rest: text, token: 0, families: &families };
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
    families: &'a [Family],
}

pub(super) fn is_word(c: char) -> bool {
    c.is_alphanumeric() || "_.-".contains(c)
}

impl<'a> Parser<'a> {
    fn item(&mut self) -> Result<TermSpec, SpecError> {
        let start = self.rest;
        if !(self.eat("each") && self.eat("(")) {
            self.rest = start;
            return self.term(Sharing::Joint { rank: Rank::AtMost(1), own: true });
        }
        let term = self.term(Sharing::Each)?;
        self.require(")").map(|()| term)
    }

    fn term(&mut self, sharing: Sharing) -> Result<TermSpec, SpecError> {
        self.skip_spaces();
        let (start, mut term) =
            (self.token, TermSpec { factors: Vec::new(), sharing, variance: None });
        let mut seen = Vec::new();
        while term.factors.is_empty() || self.eat("*") {
            seen.retain(|key| ["rank", "own", "variance"].contains(key));
            self.factor(&mut term, &mut seen)?;
        }
        if term.sharing == (Sharing::Joint { rank: Rank::AtMost(0), own: false }) {
            return Err(Self { token: start, ..*self }
                .fail("a term with `rank=0` and `own=false` is zero".into()));
        }
        Ok(term)
    }

    /// Adds a factor to a term. `seen` holds the arguments that may not come again.
    fn factor(&mut self, term: &mut TermSpec, seen: &mut Vec<&'a str>) -> Result<(), SpecError> {
        let name = self.word("a kernel")?;
        let start = self.token;
        let family =
            *self.families.iter().find(|family| family.name() == name).ok_or_else(|| {
                if name == "bank" {
                    return self.fail("`bank` is a whole model, so it stands alone".into());
                }
                let known: Vec<_> = self.families.iter().map(|family| family.name()).collect();
                self.fail(format!("`{name}` is not a kernel; the kernels are {}", known.join(", ")))
            })?;
        let (axes, isotropic, lengthscale, period, alpha) = Default::default();
        let mut factor = FactorSpec { family, axes, isotropic, lengthscale, period, alpha };

        if self.eat("(") && !self.eat(")") {
            let earlier = seen.len();
            while seen.len() == earlier || self.eat(",") {
                let key = self.word("an argument")?;
                if seen.contains(&key) {
                    return Err(self.fail(format!("`{key}` is given twice")));
                }
                seen.push(key);
                self.argument(key, term, &mut factor)?;
            }
            self.require(")")?;
        }
        if let Some(problem) = contradiction(term, &factor) {
            return Err(Self { token: start, ..*self }.fail(problem));
        }
        term.factors.push(factor);
        Ok(())
    }

    fn argument(
        &mut self,
        key: &str,
        term: &mut TermSpec,
        factor: &mut FactorSpec,
    ) -> Result<(), SpecError> {
        match (key, &mut term.sharing) {
            ("rank", Sharing::Joint { rank, .. }) => *rank = self.rank()?,
            ("own", Sharing::Joint { own, .. }) => *own = self.switch()?,
            ("rank" | "own", Sharing::Each) => {
                return Err(self.fail(format!("`{key}` has no meaning inside `each`")));
            }
            ("variance", _) => term.variance = Some(self.setting()?),
            ("axes", _) => factor.axes = self.require("=").and_then(|()| self.list(Self::axis))?,
            ("isotropic", _) => factor.isotropic = self.switch()?,
            ("lengthscale", _) => factor.lengthscale = Some(self.setting()?),
            ("period", _) => factor.period = Some(self.setting()?),
            ("alpha", _) => factor.alpha = Some(self.setting()?),
            _ => {
                let known = "rank, own, axes, isotropic, lengthscale, period, alpha and variance";
                return Err(self.fail(format!("`{key}` is not an argument; they are {known}")));
            }
        }
        Ok(())
    }

    /// The name of an input, in quotes if it is no plain word.
    fn axis(&mut self) -> Result<String, SpecError> {
        if !self.eat("\"") {
            return self.word("the name of an input").map(String::from);
        }
        let (name, rest) =
            self.rest.split_once('"').ok_or_else(|| self.fail("the quote is not closed".into()))?;
        self.rest = rest;
        Ok(name.into())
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
        if self.eat("fixed") {
            let values = self.require("(").and_then(|()| self.list(Self::quantity))?;
            return self.require(")").map(|()| Setting { values, fixed: true, bounds: None });
        }
        let mut values = self.list(Self::quantity)?;
        let low = if values.len() == 1 && self.eat("..") {
            values.remove(0)
        } else if self.eat("in") {
            self.quantity().and_then(|low| self.require("..").map(|()| low))?
        } else {
            return Ok(Setting { values, fixed: false, bounds: None });
        };
        let high = self.quantity()?;
        if low.value() >= high.value() {
            Err(self.fail(format!("the bounds {low}..{high} do not increase")))
        } else if let Some(value) =
            values.iter().find(|value| !(low.value()..=high.value()).contains(&value.value()))
        {
            Err(self.fail(format!("{value} is not in {low}..{high}")))
        } else {
            Ok(Setting { values, fixed: false, bounds: Some([low, high]) })
        }
    }

    fn list<T>(
        &mut self,
        item: fn(&mut Self) -> Result<T, SpecError>,
    ) -> Result<Vec<T>, SpecError> {
        let listed = self.eat("[");
        let mut items = vec![item(self)?];
        if listed {
            while self.eat(",") {
                items.push(item(self)?);
            }
            self.require("]")?;
        }
        Ok(items)
    }

    fn quantity(&mut self) -> Result<Quantity, SpecError> {
        let text = self.take("a number", |c| c.is_alphanumeric() || ".+-".contains(c))?;
        let len = text.find("..").unwrap_or(text.len());
        self.rest = &self.text[self.token + len..];
        text[..len].parse().map_err(|error: SpecError| self.fail(error.problem))
    }

    fn word(&mut self, what: &str) -> Result<&'a str, SpecError> {
        self.take(what, is_word)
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

/// What is wrong with a factor whose arguments are each valid.
fn contradiction(term: &TermSpec, factor: &FactorSpec) -> Option<String> {
    let FactorSpec { family, axes, isotropic, lengthscale, period, alpha } = factor;
    let (name, mut plain) =
        (family.name(), term.variance.iter().chain(alpha).flat_map(Setting::quantities));
    Some(if family.has_period() && period.is_none() {
        format!("`{name}` needs a period to start from, as in `{name}(period=1d)`")
    } else if !family.has_period() && period.is_some() {
        "only `periodic` and `cosine` have a period".into()
    } else if !family.has_lengthscale() && (*isotropic || lengthscale.is_some()) {
        format!("`{name}` has no lengthscale")
    } else if *family != Family::Rq && alpha.is_some() {
        "only `rq` has an alpha".into()
    } else if *isotropic && lengthscale.as_ref().is_some_and(|setting| setting.values.len() > 1) {
        "an isotropic term has one lengthscale".into()
    } else if plain.any(Quantity::is_duration) {
        "a variance or an alpha is a plain number".into()
    } else {
        let (_, twice) = axes.iter().enumerate().find(|(at, axis)| axes[..*at].contains(axis))?;
        format!("the axis `{twice}` is given twice")
    })
}
