/// Why a text is not a [`Spec`](crate::Spec) or a [`Quantity`](crate::Quantity).
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{problem}{}", if *position > 0 { format!(" (at character {})", position + 1) } else { String::new() })]
#[non_exhaustive]
pub struct SpecError {
    /// How many characters come before the fault.
    pub position: usize,
    /// What is wrong.
    pub problem: String,
}
