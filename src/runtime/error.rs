//! Why a call was refused.

pub type Result<T> = std::result::Result<T, Error>;

/// A solve that falls short is not an error here: it is a result whose `error` is above `tol`.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
pub enum Error {
    #[error("{0}")]
    Input(String),
    #[error("{0}")]
    TooLarge(String),
    /// Holds the sizes of the closed classes, largest first.
    #[error("{}", describe_classes(.0))]
    Reducible(Vec<usize>),
    #[error("interrupted")]
    Interrupted,
}

impl Error {
    /// Names the place of a fault in the input.
    pub fn at(self, place: &str) -> Self {
        match self {
            Self::Input(message) => Self::Input(format!("{place}: {message}")),
            other => other,
        }
    }
}

fn describe_classes(sizes: &[usize]) -> String {
    let shown: Vec<String> = sizes.iter().take(5).map(usize::to_string).collect();
    format!(
        "the chain has {} closed classes (of {}{} states), so its stationary distribution is not \
         unique; keep one with largest_component(), or join them with teleport > 0 and a coupling \
         that reaches every layer",
        sizes.len(),
        shown.join(", "),
        if sizes.len() > 5 { ", ..." } else { "" },
    )
}
